<!DOCTYPE node PUBLIC "-//freedesktop//DTD D-BUS Object Introspection 1.0//EN"
        "http://www.freedesktop.org/standards/dbus/1.0/introspect.dtd">
<node name="/org/memwarden/Lmkd1">
  <!--
    The global killer, and the arbiter of all kills.

    Anyone may read the properties and call GetKillCount. The other methods are for root and the group
    memwarden; a member may change only its own processes and those of ro.lmk.min_uid and over.

    Every record has pid (u), name (s), uid (u), score (i), unit (s), rss_bytes (t) and swap_bytes (t).
  -->
  <interface name="org.memwarden.Lmkd1">
    <!-- Sets a process's score, -1000 to 1000, and writes it to oom_score_adj, also for the descendants
         that had inherited the old one. It lasts until the process exits. If oom_score_adj cannot be
         written, the call fails and nothing is registered.
         Errors: org.memwarden.Error.NoSuchProcess, InvalidScore, Protected. -->
    <method name="Register">
      <arg name="pid" type="u" direction="in"/>
      <arg name="score" type="i" direction="in"/>
    </method>
    <!-- Register for each pair. All are tried; the error is that of the first which failed. -->
    <method name="RegisterMany">
      <arg name="scores" type="a(ui)" direction="in"/>
    </method>
    <!-- Root only; memlimiterd uses it. Registers by pid, start time (field 22 of /proc/PID/stat) and score, so
         that a call which is read late cannot reach a reused pid. It writes no oom_score_adj, and passes over
         processes that are gone. The score 1001 ends a registration. -->
    <method name="Announce">
      <arg name="scores" type="a(uti)" direction="in"/>
    </method>
    <!-- Root only; memlimiterd uses it in a dry run. As Announce if lmkd is in a dry run too. Otherwise it does
         nothing. -->
    <method name="AnnounceForDryRun">
      <arg name="scores" type="a(uti)" direction="in"/>
    </method>
    <!-- Ends a registration. The process keeps its oom_score_adj. -->
    <method name="Unregister">
      <arg name="pid" type="u" direction="in"/>
    </method>
    <!-- Says what a person can see of each app: "focused", "visible" (or audible) or "hidden". Anyone may, for their
         own processes; the list is taken without any others, and the call then fails. A pid stands for the process
         with its descendants, and for its whole unit if it is the oldest there. Each user has one focused app: the
         first in their newest list. The list replaces the caller's last one, and ends when the calling process or
         lmkd does. -->
    <method name="SetVisibility">
      <arg name="apps" type="a(us)" direction="in"/>
    </method>
    <!-- Kills since boot with a score in this inclusive range. (1001, 1001) gives the total. -->
    <method name="GetKillCount">
      <arg name="min" type="i" direction="in"/>
      <arg name="max" type="i" direction="in"/>
      <arg name="count" type="u" direction="out"/>
    </method>
    <!-- One record an app, in kill order, for the process that would be killed. Also: weight_bytes (t) and
         processes (u) of the whole app, registered (b), frozen (b), over_limit (b), score_origin (s: chosen
         or found), expendable (b), blamed (b), visibility (s: as in SetVisibility, or empty), preference (s:
         prefer, avoid or empty), and the latest growth of that process and its descendants as growth_bytes (t) in
         growth_usec (t). status (s) says, for a person, why the app is or is not next. marked (b) says that
         its oom_score_adj is 1000 for the kernel's killer at present; score is its own all the same. -->
    <method name="ListCandidates">
      <arg name="candidates" type="aa{sv}" direction="out"/>
    </method>
    <!-- The last 128 kills, oldest first: the details of Killed, and once the victim has gone, exit_usec (t)
         and available_after_bytes (t). The kernel's own kills are among them, with the requester "kernel". -->
    <method name="ListKills">
      <arg name="kills" type="aa{sv}" direction="out"/>
    </method>
    <!-- As ListKills, with the kills that a dry run would have made, which have dry_run (b) set. With
         earlier_boots, the stored records come first, and have earlier_boot (b). -->
    <method name="ListRecords">
      <arg name="earlier_boots" type="b" direction="in"/>
      <arg name="kills" type="aa{sv}" direction="out"/>
    </method>
    <!-- The next part of a recording. The first call passes 0 for all that lmkd has kept, or 1 for as little of
         the past as possible, and each later one the position that the last has returned. The parts together
         are a recording without its end. -->
    <method name="ReadRecording">
      <arg name="position" type="t" direction="in"/>
      <arg name="data" type="ay" direction="out"/>
      <arg name="next" type="t" direction="out"/>
    </method>
    <!-- Root only. Kills a process by lmkd's rules. The verdict is killed, already-dying, refused or dry-run.
         details go into the record. Understood: requester (s), text (s), owns_cgroup (b), and
         deadline_usec (t, monotonic), after which the request is no longer carried out. -->
    <method name="RequestKill">
      <arg name="pidfd" type="h" direction="in"/>
      <arg name="reason" type="s" direction="in"/>
      <arg name="details" type="a{sv}" direction="in"/>
      <arg name="verdict" type="s" direction="out"/>
    </method>
    <!-- Sets up to 16 levels for the minfree strategy; the first that applies wins. None: the defaults. -->
    <method name="SetMinfreeLevels">
      <arg name="bytes_and_score" type="a(ti)" direction="in"/>
    </method>
    <!-- None of the three daemons kills the process while a copy of the descriptor is open. -->
    <method name="Inhibit">
      <arg name="pid" type="u" direction="in"/>
      <arg name="why" type="s" direction="in"/>
      <arg name="fd" type="h" direction="out"/>
    </method>
    <!-- Swaps out the expendable apps of min_score and over, and then kills apps of those scores in the usual
         order, until MemAvailable has reached bytes. If they do not hold enough, it kills nobody, and logs why.
         Either way it returns what is available. A process that starts after the call is not chosen, but can go
         with a parent that is. A member of the group memwarden reaches the apps whose score or state it may set. -->
    <method name="MakeRoom">
      <arg name="bytes" type="t" direction="in"/>
      <arg name="min_score" type="i" direction="in"/>
      <arg name="available" type="t" direction="out"/>
    </method>
    <!-- Reads the settings again. On org.memwarden.Error.InvalidConfig the old ones stay. -->
    <method name="Reload"/>

    <!-- How near a kill is: none, low, medium or critical. -->
    <property name="Pressure" type="s" access="read"/>
    <!-- psi, minfree or levels. -->
    <property name="Strategy" type="s" access="read"/>
    <!-- psi, vmpressure or timer; none while ro.lmk.delay_monitors_until_boot waits. -->
    <property name="EventSource" type="s" access="read"/>
    <!-- Why it is that source and no better one. -->
    <property name="EventSourceReason" type="s" access="read"/>
    <property name="KillCount" type="u" access="read"/>
    <!-- Bytes and score of the levels in force. -->
    <property name="MinfreeLevels" type="a(ti)" access="read"/>
    <!-- Every effective setting by its full name, and sys.lmk.minfree_levels, sys.lmk.reportkills and
         sys.lmk.reclaim_source (bpf or vmstat). -->
    <property name="Settings" type="a{ss}" access="read"/>
    <!-- Bytes that could be allocated before a kill, as of lmkd's last look. -->
    <property name="Headroom" type="t" access="read">
      <annotation name="org.freedesktop.DBus.Property.EmitsChangedSignal" value="false"/>
    </property>
    <!-- The kernel's own kills since boot. Neither these nor the next are part of KillCount. -->
    <property name="KernelKillCount" type="u" access="read"/>
    <!-- The kills that a dry run would have made since boot. -->
    <property name="DryRunKillCount" type="u" access="read"/>
    <!-- Since boot. Past 32 reasons, and for one that is not a plain word, the key is OTHER. -->
    <property name="KillsByReason" type="a{su}" access="read">
      <annotation name="org.freedesktop.DBus.Property.EmitsChangedSignal" value="false"/>
    </property>
    <property name="DryRun" type="b" access="read">
      <annotation name="org.freedesktop.DBus.Property.EmitsChangedSignal" value="const"/>
    </property>
    <!-- CapacityExceeded: A sentence for each fixed size that has not been enough since the daemon started. -->
    <property name="CapacityExceeded" type="as" access="read">
      <annotation name="org.freedesktop.DBus.Property.EmitsChangedSignal" value="false"/>
    </property>

    <property name="Version" type="s" access="read">
      <annotation name="org.freedesktop.DBus.Property.EmitsChangedSignal" value="const"/>
    </property>

    <!-- Once for each kill that lmkd carries out, whoever asked. details adds reason (s), text (s),
         requester (s), time_usec (t, monotonic), realtime_usec (t), processes (u), and the figures that
         decided it, such as available_bytes (t), thrashing (u) and min_score (i). The victim's graphics
         buffers are dmabuf_bytes (t). Up to three apps that came next are runner_up_N_pid, _name, _score,
         _weight_bytes and _spared (s), which says why. A victim that lmkd chose has score_origin, expendable,
         blamed, growth_bytes and growth_usec as in ListCandidates, why (s), for a person, and rule (s):
         forecast, harm, exhausted or floor; one of the strategies psi, minfree and levels; make-room; or
         cgroup-pressure. If the rest of the unit followed its OOMPolicy=, oom_policy (s) is kill or stop, and for
         stop, stopped_pid (u) is the main process.

         Every kill has the rest of Android's killinfo. meminfo_NAME_bytes (t) is there for free, cached,
         swap_cached, buffers, shmem, unevictable, swap_total, swap_free, active_anon, inactive_anon, active_file,
         inactive_file, slab_reclaimable, slab_unreclaimable, kernel_stack, page_tables and cma_free. With PSI,
         there are psi_memory_some_avg10, psi_memory_full_avg10, psi_io_some_avg10, psi_io_full_avg10 and
         psi_cpu_some_avg10 (s, a percentage such as "1.25"). A kill for pressure has the meminfo that decided it,
         max_thrashing (u), graphics_total_bytes (t), since_event_usec (t), since_wakeup_usec (t),
         wakeups_since_event (u) and skipped_wakeups (u). -->
    <signal name="Killed">
      <arg name="pid" type="u"/>
      <arg name="name" type="s"/>
      <arg name="reason" type="s"/>
      <arg name="details" type="a{sv}"/>
    </signal>
    <!-- Memory is short, and this app has become the one that would die next. Each app is announced once in a
         shortage, and may well live. The details are those of ListCandidates, with time_usec (t) and
         shortage_usec (t), which is when the shortage began. -->
    <signal name="NextVictim">
      <arg name="pid" type="u"/>
      <arg name="name" type="s"/>
      <arg name="why" type="s"/>
      <arg name="details" type="a{sv}"/>
    </signal>
  </interface>
</node>
