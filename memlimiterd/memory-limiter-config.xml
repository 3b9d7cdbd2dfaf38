<?xml version="1.0" encoding="UTF-8"?>
<!-- Memwarden's default limits, in MiB. To change them, copy this file to /etc/memwarden/.

     A visible app may have 50 to 60% of the installed RAM, and any other half of that. Each may swap
     half as much as it may keep. MemTotal is less than what is installed, since the kernel and the
     firmware keep some, so each minimum is well below the size that its set is meant for. -->
<MemoryLimiterConfig>
  <version>1</version>
  <configList>
    <limitSet> <!-- 64 MiB -->
      <minimumRequiredMemTotal>24</minimumRequiredMemTotal>
      <memVisible>32</memVisible>
      <memNotVisible>16</memNotVisible>
      <swapVisible>16</swapVisible>
      <swapNotVisible>8</swapNotVisible>
    </limitSet>
    <limitSet> <!-- 128 MiB -->
      <minimumRequiredMemTotal>68</minimumRequiredMemTotal>
      <memVisible>64</memVisible>
      <memNotVisible>32</memNotVisible>
      <swapVisible>32</swapVisible>
      <swapNotVisible>16</swapNotVisible>
    </limitSet>
    <limitSet> <!-- 256 MiB -->
      <minimumRequiredMemTotal>160</minimumRequiredMemTotal>
      <memVisible>144</memVisible>
      <memNotVisible>72</memNotVisible>
      <swapVisible>72</swapVisible>
      <swapNotVisible>36</swapNotVisible>
    </limitSet>
    <limitSet> <!-- 512 MiB -->
      <minimumRequiredMemTotal>384</minimumRequiredMemTotal>
      <memVisible>304</memVisible>
      <memNotVisible>152</memNotVisible>
      <swapVisible>152</swapVisible>
      <swapNotVisible>76</swapNotVisible>
    </limitSet>
    <limitSet> <!-- 1 GiB -->
      <minimumRequiredMemTotal>768</minimumRequiredMemTotal>
      <memVisible>608</memVisible>
      <memNotVisible>304</memNotVisible>
      <swapVisible>304</swapVisible>
      <swapNotVisible>152</swapNotVisible>
    </limitSet>
    <limitSet> <!-- 2 GiB -->
      <minimumRequiredMemTotal>1536</minimumRequiredMemTotal>
      <memVisible>1216</memVisible>
      <memNotVisible>608</memNotVisible>
      <swapVisible>608</swapVisible>
      <swapNotVisible>304</swapNotVisible>
    </limitSet>
    <limitSet> <!-- 3 GiB -->
      <minimumRequiredMemTotal>2560</minimumRequiredMemTotal>
      <memVisible>1792</memVisible>
      <memNotVisible>896</memNotVisible>
      <swapVisible>896</swapVisible>
      <swapNotVisible>448</swapNotVisible>
    </limitSet>
    <limitSet> <!-- 4 GiB -->
      <minimumRequiredMemTotal>3328</minimumRequiredMemTotal>
      <memVisible>2304</memVisible>
      <memNotVisible>1152</memNotVisible>
      <swapVisible>1152</swapVisible>
      <swapNotVisible>576</swapNotVisible>
    </limitSet>
    <limitSet> <!-- 6 GiB -->
      <minimumRequiredMemTotal>5120</minimumRequiredMemTotal>
      <memVisible>3328</memVisible>
      <memNotVisible>1664</memNotVisible>
      <swapVisible>1664</swapVisible>
      <swapNotVisible>832</swapNotVisible>
    </limitSet>
    <limitSet> <!-- 8 GiB -->
      <minimumRequiredMemTotal>6656</minimumRequiredMemTotal>
      <memVisible>4096</memVisible>
      <memNotVisible>2048</memNotVisible>
      <swapVisible>2048</swapVisible>
      <swapNotVisible>1024</swapNotVisible>
    </limitSet>
    <limitSet> <!-- 12 GiB -->
      <minimumRequiredMemTotal>10240</minimumRequiredMemTotal>
      <memVisible>6144</memVisible>
      <memNotVisible>3072</memNotVisible>
      <swapVisible>3072</swapVisible>
      <swapNotVisible>1536</swapNotVisible>
    </limitSet>
    <limitSet> <!-- 16 GiB and more -->
      <minimumRequiredMemTotal>14336</minimumRequiredMemTotal>
      <memVisible>8192</memVisible>
      <memNotVisible>4096</memNotVisible>
      <swapVisible>4096</swapVisible>
      <swapNotVisible>2048</swapNotVisible>
    </limitSet>
  </configList>
</MemoryLimiterConfig>
