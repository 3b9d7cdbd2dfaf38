"""The tests that run unless --all or a name asks for others: the main job of each daemon, and of memctl.

They must be few enough for scripts/test to end within 15 minutes on a new machine with two emulating cores.
So they share the default guest, and need none of the programs that `tests/lab/image --programs` adds.
"""

DEFAULT_SET = frozenset({
    "test_install.test_boots_with_no_configuration",
    "test_install.test_installed_interfaces_equal_the_live_ones",
    "test_install.test_the_readmes_example_freezes_an_app",
    "test_access.test_a_stranger_can_only_read_status",

    "test_lmkd.test_apps_die_in_order_and_the_foreground_lives",
    "test_lmkd.test_a_hog_dies_without_its_shell",
    "test_lmkd_blame.test_a_leak_dies_for_hurting_a_larger_foreground",
    "test_lmkd_harmless.test_an_allocation_that_fits_in_zram",
    "test_lmkd_mark.test_the_next_victim_is_marked_for_as_long_as_memory_is_short",
    "test_lmkd_mark.test_if_the_kernel_comes_first_it_takes_the_small_leak_and_not_the_larger_app",
    "test_lmkd_real_work.test_a_service_that_restarts_gets_to_run_and_the_leak_beside_it_dies",
    "test_recordings.test_a_kill_replays_on_another_machine",
    "test_lmkd_socket.test_every_form_of_priority_registers",

    "test_pmgd.test_a_leak_is_killed_through_lmkd_once_in_a_boot",
    "test_pmgd.test_a_process_that_thrashes_at_its_limit_dies_after_the_grace_period",
    "test_pmgd.test_a_process_that_is_idle_with_a_full_cache_lives",

    "test_limiter.test_every_state_has_its_score_and_limits",
    "test_limiter.test_a_stuck_app_is_held_then_killed_by_lmkd",
    "test_limiter_freezer.test_a_cached_app_is_frozen_reclaimed_and_comes_back_intact",

    "test_arbitration.test_the_guardian_root_and_lmkd_make_one_death",
    "test_memctl.test_state_and_run_reach_lmkds_candidates",
})

# What runs by default on another architecture, whose guest takes longer to build.
SHORT_SET = frozenset({
    "test_install.test_boots_with_no_configuration",
    "test_recordings.test_a_kill_replays_on_another_machine",
    "test_pmgd.test_a_leak_is_killed_through_lmkd_once_in_a_boot",
    "test_limiter.test_every_state_has_its_score_and_limits",
    "test_limiter_freezer.test_a_cached_app_is_frozen_reclaimed_and_comes_back_intact",
    "test_arbitration.test_the_guardian_root_and_lmkd_make_one_death",
})
