#!/busybox sh
# shellcheck shell=dash
# The guest's first process. Its root is the host's, with all changes kept in memory. It runs each
# line that comes on the second serial port, by itself or, given $hoplax_systemd, as a service.

/busybox mkdir -p /bin /dev /host /changes /new
/busybox --install -s /bin
export PATH=/bin:/usr/bin:/sbin:/usr/sbin
while read -r module; do
    insmod "/modules/$module"
done </modules/order

mount -t 9p -o trans=virtio,version=9p2000.L,ro,cache=loose,msize=512000 host /host
mount -t tmpfs changes /changes
mkdir /changes/upper /changes/work
mount -t overlay -o lowerdir=/host,upperdir=/changes/upper,workdir=/changes/work root /new
mount -t proc proc /new/proc
mount -t sysfs sys /new/sys
mount -t devtmpfs dev /new/dev
mount -t tmpfs run /new/run
echo 192 >/new/proc/sys/vm/nr_hugepages
echo 1 >/new/proc/sys/net/ipv6/conf/default/disable_ipv6

cat >/new/serve <<'SCRIPT'
exec </dev/ttyS1 >/dev/ttyS1 2>&1
stty raw -echo 115200
echo "@@ 0"
while read -r line; do
    sh -c "$line" </dev/null
    echo "@@ $?"
done
SCRIPT
[ -n "${hoplax_systemd:-}" ] || exec switch_root /new /bin/sh /serve

# None of the host's services, disks or rules.
cd /new || exit
rm -rf etc/systemd/system etc/fstab etc/crypttab etc/hoplax .dockerenv usr/sbin/policy-rc.d
rm -f usr/lib/tmpfiles.d/tmp.conf # the test's files are in /tmp
mkdir -p etc/systemd/system
printf '[Service]\nExecStart=/bin/sh /serve\n' >etc/systemd/system/serve.service
exec switch_root /new /lib/systemd/systemd --unit=serve.service
