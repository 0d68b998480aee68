// What `dtoverlay=i2c-gpio,bus=3,i2c_gpio_sda=4,i2c_gpio_scl=5` does, for a machine without a device tree.
#include <linux/gpio/machine.h>
#include <linux/module.h>
#include <linux/platform_data/i2c-gpio.h>
#include <linux/platform_device.h>

static struct gpiod_lookup_table pins = {
	.dev_id = "i2c-gpio.3",
	.table = {
		GPIO_LOOKUP("pinctrl-bcm2835", 4, "sda", GPIO_OPEN_DRAIN),
		GPIO_LOOKUP("pinctrl-bcm2835", 5, "scl", GPIO_OPEN_DRAIN),
		{},
	},
};
static struct i2c_gpio_platform_data timing = { .udelay = 2 };
static struct platform_device *bus;

static int __init plug(void)
{
	gpiod_add_lookup_table(&pins);
	bus = platform_device_register_data(NULL, "i2c-gpio", 3, &timing, sizeof(timing));
	return PTR_ERR_OR_ZERO(bus);
}

static void __exit unplug(void)
{
	platform_device_unregister(bus);
	gpiod_remove_lookup_table(&pins);
}

module_init(plug);
module_exit(unplug);
MODULE_DESCRIPTION("A software I2C bus on the simulated header");
MODULE_LICENSE("Dual MIT/GPL");
