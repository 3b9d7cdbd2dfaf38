-- Stores as many values of JSON as its argument says, each of nearly 64 KiB.
local users = {}
for id = 1, 1500 do
    users[id] = string.format('{"id":%d,"name":"user%d","ok":true,"n":%d}', id, math.random(1e6), math.random(99))
end
local value = table.concat(users):sub(1, 65000)
for key = 1, tonumber(ARGV[1]) do
    redis.call('set', key, value)
end
