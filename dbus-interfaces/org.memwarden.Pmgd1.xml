<!DOCTYPE node PUBLIC "-//freedesktop//DTD D-BUS Object Introspection 1.0//EN"
        "http://www.freedesktop.org/standards/dbus/1.0/introspect.dtd">
<node name="/org/memwarden/Pmgd1">
  <!--
    org.memwarden.Pmgd1:

    The process memory guardian, which holds named processes to their ceilings. Anyone may read the
    properties. The methods are for root and the group memwarden.

    Every record has pid (u), name (s), uid (u), score (i), unit (s), rss_bytes (t) and swap_bytes (t), and:

      target_cmd (s)        the target that matched
      anon_bytes (t)        anonymous memory
      anon_limit_bytes (t)  its limit; 2^64 - 1 for none
      current_bytes (t)     memory.current of the process's cgroup
      high_bytes (t)        memory.high of that cgroup; 2^64 - 1 for none
      kills_left (u)        in this boot, for this target and uid
  -->
  <interface name="org.memwarden.Pmgd1">
    <!--
      ListTargets:
      @targets: One record for each guarded process, in the order of the configuration. A target with no
      process has one with pid 0 and the target's uid, which is 2^32 - 1 if it names none.

      Records also have last_error (s), which is empty if all is well, and phase (s): absent, attaching,
      watching, grace, checking, killing, over-limit (in breach, and not to be killed), or unguarded (the
      latest process that matches and cannot be guarded).
    -->
    <method name="ListTargets">
      <arg name="targets" type="aa{sv}" direction="out"/>
    </method>

    <!--
      Reload:

      Reads the targets and task profiles again. If either has an error, the call fails with
      org.memwarden.Error.InvalidConfig and the old ones stay. Kill counts and running timers are kept.
    -->
    <method name="Reload"/>

    <!--
      LimitExceeded:
      @pid: The process.
      @name: Its comm, with bytes that are not printable UTF-8 escaped.
      @limit: anon or memory.high.
      @details: A record, with action (s: kill or none; always none in a dry run), limit (s), the reason (s)
      that a kill would have, text (s), owns_cgroup (b), time_usec (t, monotonic), and for memory.high,
      stall_percent (u) if the kernel has PSI. kills_left is what remains after the kill.

      A breach has begun, or one that was spared so far now leads to a kill.
    -->
    <signal name="LimitExceeded">
      <arg name="pid" type="u"/>
      <arg name="name" type="s"/>
      <arg name="limit" type="s"/>
      <arg name="details" type="a{sv}"/>
    </signal>

    <!--
      KillCalledOff:
      @pid: The process.

      A kill that LimitExceeded announced will not happen: the process has become another program, or a
      reload has ended its guard.
    -->
    <signal name="KillCalledOff">
      <arg name="pid" type="u"/>
    </signal>

    <!--
      Killed:
      @pid: The process.
      @name: Its comm, escaped as above.
      @reason: ANON_LIMIT or MEMORY_HIGH.
      @details: A record, with limit, owns_cgroup and stall_percent as above, and the fields that
      org.memwarden.Lmkd1 gives every kill, such as reason (s), requester (s), text (s) and time_usec (t).
      Here anon_bytes is the process's own; text has the figure that was over the limit.

      pmgd has killed a process itself, because lmkd was absent or did not answer. Otherwise the one Killed
      signal for the death comes from org.memwarden.Lmkd1.
    -->
    <signal name="Killed">
      <arg name="pid" type="u"/>
      <arg name="name" type="s"/>
      <arg name="reason" type="s"/>
      <arg name="details" type="a{sv}"/>
    </signal>

    <!-- ConfigError: What was wrong with the configuration at the start; empty after a good one is loaded. -->
    <property name="ConfigError" type="s" access="read">
      <annotation name="org.freedesktop.DBus.Property.EmitsChangedSignal" value="false"/>
    </property>

    <!-- DryRun: Whether breaches are only reported, with nothing limited, moved or killed. -->
    <property name="DryRun" type="b" access="read">
      <annotation name="org.freedesktop.DBus.Property.EmitsChangedSignal" value="const"/>
    </property>

    <!-- CapacityExceeded: A sentence for each fixed size that has not been enough since the daemon started. -->
    <property name="CapacityExceeded" type="as" access="read">
      <annotation name="org.freedesktop.DBus.Property.EmitsChangedSignal" value="false"/>
    </property>

    <!-- Version: Memwarden's version. -->
    <property name="Version" type="s" access="read">
      <annotation name="org.freedesktop.DBus.Property.EmitsChangedSignal" value="const"/>
    </property>
  </interface>
</node>
