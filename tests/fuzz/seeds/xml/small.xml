<?xml version="1.0"?><MemoryLimiterConfig><version>1</version><configList><limitSet>
<minimumRequiredMemTotal>0</minimumRequiredMemTotal><memVisible>200</memVisible><memNotVisible>48</memNotVisible>
<swapVisible>100</swapVisible><swapNotVisible>24</swapNotVisible></limitSet></configList></MemoryLimiterConfig>
