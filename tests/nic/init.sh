#!/busybox sh
# shellcheck shell=dash
# The guest's first process: binds its NICs to vfio-pci, and runs hoplaxd from the host's files.
# The kernel's command line gives $hoplax_build and $hoplax_config.
# shellcheck disable=SC2154

/busybox mkdir -p /bin /dev /host
/busybox --install -s /bin
export PATH=/bin
while read -r module; do
    insmod "/modules/$module"
done </modules/order

mount -t devtmpfs dev /dev
mount -t 9p -o trans=virtio,version=9p2000.L,ro,cache=loose,msize=512000 host /host
mount -t proc proc /host/proc
mount -t sysfs sys /host/sys
mount -t devtmpfs dev /host/dev
mount -t tmpfs run /host/run
echo 160 >/host/proc/sys/vm/nr_hugepages
echo 1 >/host/proc/sys/net/ipv6/conf/default/disable_ipv6
for device in 0000:00:05.0 0000:00:06.0; do
    [ -e "/host/sys/bus/pci/devices/$device/driver" ] &&
        echo "$device" >"/host/sys/bus/pci/devices/$device/driver/unbind"
    echo vfio-pci >"/host/sys/bus/pci/devices/$device/driver_override"
    echo "$device" >/host/sys/bus/pci/drivers_probe
done

chroot /host "$hoplax_build/hoplax" doctor --config "$hoplax_config"
chroot /host "$hoplax_build/hoplaxd" --config "$hoplax_config" &
while sleep 5 && kill -0 $!; do
    grep HugePages_Free /host/proc/meminfo
done
poweroff -f
