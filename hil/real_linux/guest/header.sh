# Makes gpio-sim's chips at boot, as `board=` on the kernel's command line asks.
set -eu
modprobe gpio-sim
mountpoint -q /sys/kernel/config || mount -t configfs configfs /sys/kernel/config

chip() { # its name in configfs, its label and its number of lines
    folder=/sys/kernel/config/gpio-sim/$1
    mkdir "$folder" "$folder/bank"
    printf %s "$2" >"$folder/bank/label"
    echo "$3" >"$folder/bank/num_lines"
    echo 1 >"$folder/live"
    read -r device <"$folder/dev_name"
    read -r name <"$folder/bank/chip_name"
    ln -s "/sys/devices/platform/$device/$name" "/run/$1"
}

if grep -qw board=pi5 /proc/cmdline; then
    revision=c04170
    for number in 0 1 2 3 4 5 6 7 8 9 10 11 12 13 14; do chip "other$number" "gpio-brcmstb@$number" 32; done
    chip header pinctrl-rp1 54
else
    revision=a02082
    chip header pinctrl-bcm2835 54
fi
printf 'Revision\t: %s\n' $revision >/run/cpuinfo
mount --bind /run/cpuinfo /proc/cpuinfo
udevadm settle
