# shellcheck shell=sh
cat <<'TEXT'

This is a throwaway device that runs lmkd, pmgd and memlimiterd. `exit` ends it. Try:

  memctl status
  memctl monitor &
  launch mail hold 40; memctl state mail.service CACHED_ACTIVITY     frozen after 2 s
  launch indexer leak 10                                             pmgd kills it at 40 MiB
  launch hog -pOOMScoreAdjust=500 leak 25                            lmkd kills mail, then the hog
  memctl kills
  busctl introspect org.memwarden.Lmkd1 /org/memwarden/Lmkd1

TEXT
