# Run once, inside the new disk: what a fresh card of Raspberry Pi OS has and Debian has not.
set -eu
groupadd --system gpio
getent group i2c >/dev/null || groupadd --system i2c
useradd --create-home --shell /bin/bash pi # in none of the groups, so that there is something to mend
echo 'pi ALL=(ALL) NOPASSWD: ALL' >/etc/sudoers.d/pi
echo signalbox >/etc/hostname
echo '127.0.0.1 localhost signalbox' >/etc/hosts
printf '[global]\nno-index = true\nfind-links = /opt/wheels\ncompile = false\n' >/etc/pip.conf

mkdir -p /boot/firmware
printf 'dtparam=audio=on\n\n[cm4]\notg_mode=1\n' >/boot/firmware/config.txt
echo 'console=serial0,115200 console=ttyS2 root=/dev/vda rootwait' >/boot/firmware/cmdline.txt
cat >/etc/udev/rules.d/99-com.rules <<'END'
SUBSYSTEM=="gpio", KERNEL=="gpiochip*", GROUP="gpio", MODE="0660"
SUBSYSTEM=="i2c-dev", GROUP="i2c", MODE="0660"
KERNEL=="ttyS0", SYMLINK+="serial0"
END

cat >/etc/systemd/system/header.service <<'END'
[Unit]
Description=The simulated GPIO chips
DefaultDependencies=no
After=sys-kernel-config.mount systemd-udevd.service
Before=sysinit.target
[Service]
Type=oneshot
RemainAfterExit=yes
ExecStart=/bin/sh /opt/guest/header.sh
[Install]
WantedBy=sysinit.target
END
cat >/etc/systemd/system/agent.service <<'END'
[Unit]
Description=Carries out the commands of the tests
[Service]
ExecStart=/usr/bin/python3 /opt/guest/agent.py
Restart=always
[Install]
WantedBy=multi-user.target
END
systemctl --quiet enable header agent
systemctl --quiet mask serial-getty@ttyS2 getty@tty1 getty-static systemd-binfmt apt-daily.timer apt-daily-upgrade.timer
