# The default holds fewer requests than a closed loop may have outstanding.
echo 4194304 >/proc/sys/net/core/rmem_default
memcached -u root -t {threads} -p {port} -U {port} -m {megabytes} -o hashpower={hash_power} {arguments} &
server=$!
for _ in $(seq 10); do
    sleep 0.1
    [ -d /proc/$server ] || wait $server
    if nc 127.0.0.1 {port} </preload; then break; fi
done
# Memcached sorts new items in the background. Let it finish; idle time costs nothing to simulate.
sleep 3
