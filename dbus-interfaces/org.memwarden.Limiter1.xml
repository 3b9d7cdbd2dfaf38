<!DOCTYPE node PUBLIC "-//freedesktop//DTD D-BUS Object Introspection 1.0//EN"
        "http://www.freedesktop.org/standards/dbus/1.0/introspect.dtd">
<node name="/org/memwarden/Limiter1">
  <!--
      org.memwarden.Limiter1:
      @short_description: Limits apps by their state, and freezes cached ones

      memlimiterd manages only processes whose state was declared. Anyone may call GetStatus and
      SubscribeTrim. The other methods are for root and the group memwarden; a member may change only its own
      processes and those of min_uid and over.

      Errors: org.memwarden.Error.NoSuchProcess, .InvalidState, .InvalidScore, .InvalidConfig,
      .NotSubscribed and .Protected (PID 1, a kernel thread), and the standard AccessDenied, InvalidArgs,
      NotSupported and LimitsExceeded (more than 2000 processes).
  -->
  <interface name="org.memwarden.Limiter1">
    <!--
        SetState:
        @pid: The app's main process.
        @state: One of Android's twenty process states, in any case: TOP, SERVICE, CACHED_ACTIVITY, ...

        On return the process has the state's oom_score_adj and, unless the state is a cached one, is
        thawed and no longer being reclaimed. Its limits are in place or follow at once. A process under
        min_uid gets only the score: GetProcess tells.
    -->
    <method name="SetState">
      <arg name="pid" type="u" direction="in"/>
      <arg name="state" type="s" direction="in"/>
    </method>

    <!--
        SetStates:
        @states: Pid, state and score. The score is from -1000 to 1000, or 1001 for the state's own.

        SetState for up to 2000 processes. If an entry is invalid, nothing changes. If a process exits during
        the call, the call fails, but the others get their states.
    -->
    <method name="SetStates">
      <arg name="states" type="a(usi)" direction="in"/>
    </method>

    <!--
        SetUnitState:
        @unit: A system service or scope, by its real name. Without a suffix it is a service.
        @state: As in SetState, or "" to end it.

        Declares the state of a unit's processes. It holds before the unit starts and through its restarts, until
        the next boot. It counts before a rule in apps.d, and a later SetState for the main process counts before
        it while that process lives.

        A member of the group memwarden is refused a unit that runs as another user under min_uid. If the unit is
        not running yet, the call succeeds, and the state does not hold when it starts as such a user.
    -->
    <method name="SetUnitState">
      <arg name="unit" type="s" direction="in"/>
      <arg name="state" type="s" direction="in"/>
    </method>

    <!--
        ReportStates:
        @states: The pid and the state of each app. The persistent states are refused.

        Declares states for the caller's own processes, and anyone may call it. The list is taken without any
        others, and the call then fails. It replaces the caller's last list, and an app that is no longer in it is
        forgotten. So are all of them when the calling process or memlimiterd ends.

        A state with a score of up to 200 leaves the process its own score, and no state lowers that. A process is
        passed over if its score is negative, or if SetState or pmgd holds it. While a reported app is frozen, it is
        thawed whenever 1 KiB has arrived on one of its Unix sockets. Its records have reported (b) set.
    -->
    <method name="ReportStates">
      <arg name="states" type="a(us)" direction="in"/>
    </method>

    <!--
        Forget:

        Stops managing a process: thaws it, lifts its limits, and gives it the score that it had before.
        Does nothing to a live process that is not managed. One that exits is forgotten without a call.
        For a unit's main process it also ends what SetUnitState has said. A rule in apps.d then holds again.
    -->
    <method name="Forget">
      <arg name="pid" type="u" direction="in"/>
    </method>

    <!--
        SetManualLimit:
        @bytes: At least 1 MiB. 18446744073709551615 is no limit.

        Replaces memory.high and memory.swap.max of a managed process, in every state and for its life.
        A cached process may still go to swap whole. Fails with NoSuchProcess if no state was declared, with
        Protected under min_uid, and with NotSupported while the limiter is disabled.
    -->
    <method name="SetManualLimit">
      <arg name="pid" type="u" direction="in"/>
      <arg name="bytes" type="t" direction="in"/>
    </method>

    <!--
        ClearManualLimit:

        Returns a process to the limits of its state.
    -->
    <method name="ClearManualLimit">
      <arg name="pid" type="u" direction="in"/>
    </method>

    <!--
        Ignore:
        @what: A uid, "all" or "none". It replaces the last one.

        Lifts the limits of these processes and thaws them. They keep their states and scores.
    -->
    <method name="Ignore">
      <arg name="what" type="s" direction="in"/>
    </method>

    <!--
        GetStatus:
        @status: enabled, monitoring, dry_run (b); disabled_reason, ignored, config (s);
          visible_mem_bytes, visible_swap_bytes, not_visible_mem_bytes, not_visible_swap_bytes (t);
          started, watched, watch_failed, events, processes, process_hwm, frozen, subscribers, min_uid,
          under_min_uid (u).

        Of zram: writeback_daily_bytes, writeback_today_bytes, recompression_saved_bytes (t), and writeback_error (s),
        which is empty unless the last writeback failed.
    -->
    <method name="GetStatus">
      <arg name="status" type="a{sv}" direction="out"/>
    </method>

    <!--
        GetProcess:
        @process: Its record, as in ListProcesses.

        Fails with NoSuchProcess if no state was declared.
    -->
    <method name="GetProcess">
      <arg name="pid" type="u" direction="in"/>
      <arg name="process" type="a{sv}" direction="out"/>
    </method>

    <!--
        ListProcesses:
        @processes: By pid. Each has pid, uid (u); score (i); name, unit, state, class, cgroup, error (s);
          rss_bytes, swap_bytes, high_bytes, swap_max_bytes (t, the last two 18446744073709551615 for none);
          frozen, reclaiming, manual, over_limit (b). score_only (s) is empty, or says why the state only sets
          the score, and how to change that.
    -->
    <method name="ListProcesses">
      <arg name="processes" type="aa{sv}" direction="out"/>
    </method>

    <!--
        ListStatistics:
        @statistics: As ListStatisticsFor gives for 24 hours.
    -->
    <method name="ListStatistics">
      <arg name="statistics" type="aa{sv}" direction="out"/>
    </method>

    <!--
        ListStatisticsFor:
        @hours: How many whole hours before the present one count. At most 168 are kept.
        @statistics: One for each app and state, at most 1024: name, unit, state, class, command (s); uid,
          samples (u); the state's score (i); min_bytes, mean_bytes, max_bytes (t) of PSS; max_with_swap_bytes (t);
          max_anon_bytes (t) of its largest process; growing (b) and growth_bytes_per_hour (t). A unit whose state
          is not declared has the state UNDECLARED, and the score 1001.
    -->
    <method name="ListStatisticsFor">
      <arg name="hours" type="u" direction="in"/>
      <arg name="statistics" type="aa{sv}" direction="out"/>
    </method>

    <!--
        SubscribeTrim:

        Has TrimMemory sent to the calling connection until it closes, also across restarts of memlimiterd.
        At most 480 connections can subscribe, and 128 of one user.
    -->
    <method name="SubscribeTrim"/>

    <!--
        Trim:
        @level: As in TrimMemory.

        Sends TrimMemory to the subscriptions of a process, or of its whole app if it is declared, with no
        rate limit. Fails with NotSubscribed if there is none.
    -->
    <method name="Trim">
      <arg name="pid" type="u" direction="in"/>
      <arg name="level" type="u" direction="in"/>
    </method>

    <!--
        TrimMemory:
        @level: To a running app, 5, 10 or 15 at low, medium or critical pressure. 20 when it stops being
          visible. To a cached app, 40; at medium or critical pressure, 60 or 80.

        Asks an app to free what it can. Sent only to subscribers, and always before a freeze.
    -->
    <signal name="TrimMemory">
      <arg name="level" type="u"/>
    </signal>

    <!--
        Reload:

        Reads the limit sets and the settings again, and applies them to every app. If either is invalid,
        the call fails and the old ones stay.
    -->
    <method name="Reload"/>

    <!--
        StateChanged:

        A process has a new state or score.
    -->
    <signal name="StateChanged">
      <arg name="pid" type="u"/>
      <arg name="state" type="s"/>
      <arg name="score" type="i"/>
    </signal>

    <!--
        LimitExceeded:
        @limit: "memory.high".
        @details: As in ListProcesses, with limit_bytes and current_bytes (t).

        An app has reached the limit that memlimiterd gave it. It is sent again only after the app has kept
        clear of the limit for five seconds.
    -->
    <signal name="LimitExceeded">
      <arg name="pid" type="u"/>
      <arg name="name" type="s"/>
      <arg name="limit" type="s"/>
      <arg name="details" type="a{sv}"/>
    </signal>

    <!--
        Killed:
        @reason: "STUCK_AT_LIMIT".
        @details: The record of the kill, as lmkd's, with state (s), limit_bytes, current_bytes and stuck_usec (t).

        memlimiterd killed a process itself, because lmkd was absent or did not answer. Otherwise the signal
        is lmkd's.
    -->
    <signal name="Killed">
      <arg name="pid" type="u"/>
      <arg name="name" type="s"/>
      <arg name="reason" type="s"/>
      <arg name="details" type="a{sv}"/>
    </signal>

    <!-- MinUid: The setting min_uid. lmkd's MakeRoom follows it. -->
    <property name="MinUid" type="u" access="read"/>

    <!-- CapacityExceeded: A sentence for each fixed size that has not been enough since the daemon started. -->
    <property name="CapacityExceeded" type="as" access="read">
      <annotation name="org.freedesktop.DBus.Property.EmitsChangedSignal" value="false"/>
    </property>

    <!-- Version: Memwarden's. -->
    <property name="Version" type="s" access="read">
      <annotation name="org.freedesktop.DBus.Property.EmitsChangedSignal" value="const"/>
    </property>
  </interface>
</node>
