/* /dev/gpiochipN and /dev/i2c-N, after <linux/gpio.h>, <linux/i2c-dev.h> and the kernel's gpiolib-cdev.c.

   The program under test gets this file by LD_PRELOAD. The far side, board.py, loads it as a plain library and
   calls the `board_` functions. Both map $BLOCKWERK_BOARD/state. A request is for one line, and its descriptor is
   the pipe line-N. On a bus, each chip is an MCP23017's registers and interrupt pin, and takes no time. */
#define _GNU_SOURCE
#include <dirent.h>
#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <linux/gpio.h>
#include <linux/i2c-dev.h>
#include <linux/i2c.h>
#include <pthread.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

enum { LINES = 54, BUSES = 8, ADDRESSES = 128, DESCRIPTORS = 1024, LARGEST_BUFFER = 16 * GPIO_V2_LINES_MAX };
enum { GPINTEN = 0x04, GPIO = 0x12, OLAT = 0x14 };
enum { OUTPUT, PULLED, FLOATING, FOREIGN, LATCH }; /* what the log tells */
#define IS(line, flag) ((line)->flags & GPIO_V2_LINE_FLAG_##flag)

struct line {
	__u64 flags;
	__u32 driven, outside, output, seqno, buffer;
	char consumer[GPIO_MAX_NAME_SIZE];
};
struct expander {
	__u8 present, interrupt, pending, registers[256 + I2C_SMBUS_BLOCK_MAX];
};
struct state {
	pthread_mutex_t lock;
	struct line lines[LINES];
	__u32 jam_us[BUSES], stall_us;
	struct expander chips[BUSES][ADDRESSES];
};
struct board {
	struct state *state;
	int folder, log, pipes[LINES];
};

static int raw_open(int folder, const char *name, int how, int mode)
{
	return syscall(SYS_openat, folder, name, how, mode);
}

static int open_pipe(struct board *b, int offset, int how)
{
	char name[16];
	sprintf(name, "line-%d", offset);
	mkfifoat(b->folder, name, 0600);
	return raw_open(b->folder, name, O_RDWR | O_CLOEXEC | how, 0);
}

static int pipe_of(struct board *b, int offset)
{
	return b->pipes[offset] ? b->pipes[offset] : (b->pipes[offset] = open_pipe(b, offset, O_NONBLOCK));
}

static __u64 now(void)
{
	struct timespec t;
	clock_gettime(CLOCK_MONOTONIC, &t);
	return t.tv_sec * 1000000000ull + t.tv_nsec;
}

static void lock(struct board *b)
{
	if (pthread_mutex_lock(&b->state->lock) == EOWNERDEAD)
		pthread_mutex_consistent(&b->state->lock);
}

static void unlock(struct board *b) { pthread_mutex_unlock(&b->state->lock); }

static void tell(struct board *b, __u64 what, __u64 where, __u64 value)
{
	__u64 entry[] = { what, where, value, now() };
	(void)!write(b->log, entry, sizeof entry);
}

static __u32 level_of(struct line *l)
{
	return IS(l, OUTPUT) ? l->output : l->driven ? l->outside : !!IS(l, BIAS_PULL_UP);
}

/* With the lock held. Gives the pipe to which the event must be written, or 0. */
static int change(struct board *b, int offset, __u32 level, struct gpio_v2_line_event *event)
{
	struct line *l = &b->state->lines[offset];
	__u32 before = level_of(l);
	struct gpio_v2_line_event oldest;
	int waiting = 0;
	l->driven = 1, l->outside = level;
	if (level_of(l) == before || !(level ? IS(l, EDGE_RISING) : IS(l, EDGE_FALLING)))
		return 0;
	event->id = level ? GPIO_V2_LINE_EVENT_RISING_EDGE : GPIO_V2_LINE_EVENT_FALLING_EDGE;
	event->offset = offset;
	event->seqno = event->line_seqno = ++l->seqno;
	syscall(SYS_ioctl, pipe_of(b, offset), FIONREAD, &waiting);
	if (waiting / sizeof oldest >= l->buffer) /* a full buffer loses its oldest event */
		(void)!read(pipe_of(b, offset), &oldest, sizeof oldest);
	return pipe_of(b, offset);
}

static __u64 deliver(struct board *b, int pipe, struct gpio_v2_line_event *event, __u64 stamp)
{
	unlock(b);
	event->timestamp_ns = stamp ? stamp : now();
	if (pipe)
		(void)!write(pipe, event, sizeof *event);
	return event->timestamp_ns;
}

/* Open drain: the line is low while any chip on it has a change that nobody has read. Gives up the lock. */
static __u64 interrupt(struct board *b, struct expander *chip, int pending)
{
	struct gpio_v2_line_event event = {};
	int low = 0;
	chip->pending = pending;
	for (int bus = 0; bus < BUSES; bus++)
		for (struct expander *e = &b->state->chips[bus][0x20]; e <= &b->state->chips[bus][0x27]; e++)
			low |= e->pending && e->interrupt == chip->interrupt;
	return deliver(b, chip->interrupt ? change(b, chip->interrupt, !low, &event) : 0, &event, 0);
}

/* The far side */

struct board *board_attach(const char *folder, int fresh)
{
	struct board *b = calloc(1, sizeof *b);
	b->folder = raw_open(AT_FDCWD, folder, O_RDONLY | O_DIRECTORY | O_CLOEXEC, 0);
	b->log = raw_open(b->folder, "log", O_RDWR | O_NONBLOCK | O_CLOEXEC, 0);
	int file = raw_open(b->folder, "state", O_RDWR | O_CREAT, 0600);
	(void)!ftruncate(file, sizeof *b->state);
	b->state = mmap(NULL, sizeof *b->state, PROT_READ | PROT_WRITE, MAP_SHARED, file, 0);
	close(file);
	if (fresh) {
		pthread_mutexattr_t kind;
		memset(b->state, 0, sizeof *b->state);
		pthread_mutexattr_init(&kind);
		pthread_mutexattr_setpshared(&kind, PTHREAD_PROCESS_SHARED);
		pthread_mutexattr_setrobust(&kind, PTHREAD_MUTEX_ROBUST);
		pthread_mutex_init(&b->state->lock, &kind);
	}
	return b;
}

void board_detach(struct board *b)
{
	for (int offset = 0; offset < LINES; offset++)
		if (b->pipes[offset])
			close(b->pipes[offset]);
	munmap(b->state, sizeof *b->state);
	close(b->log), close(b->folder), free(b);
}

__u64 board_drive(struct board *b, int offset, int level, __u64 stamp)
{
	struct gpio_v2_line_event event = {};
	lock(b);
	return deliver(b, change(b, offset, level, &event), &event, stamp);
}

/* An edge for each stamp, all at once. The far side is no kernel, and might be held up between two. */
void board_bounce(struct board *b, int offset, int level, __u64 *stamps, int count)
{
	struct gpio_v2_line_event events[count];
	int pipe = 0;
	memset(events, 0, sizeof events);
	lock(b);
	for (int i = 0; i < count; i++) {
		pipe = change(b, offset, level ^ i % 2, &events[i]);
		events[i].timestamp_ns = stamps[i];
	}
	unlock(b);
	if (pipe)
		(void)!write(pipe, events, sizeof events);
}

void board_plug(struct board *b, int bus, int address, int line)
{
	struct expander *chip = &b->state->chips[bus][address];
	*chip = (struct expander){ .present = 1, .interrupt = line, .registers = { 0xFF, 0xFF } };
	chip->registers[GPIO] = chip->registers[GPIO + 1] = 0xFF;
}

__u64 board_drive_expander(struct board *b, int bus, int address, int pin, int level)
{
	struct expander *chip = &b->state->chips[bus][address];
	__u8 *port = &chip->registers[GPIO + pin / 8], bit = 1 << pin % 8;
	lock(b);
	int news = !(*port & bit) != !level && chip->registers[GPINTEN + pin / 8] & bit;
	*port = level ? *port | bit : *port & ~bit;
	return interrupt(b, chip, chip->pending || news);
}

void board_jam(struct board *b, int bus, int microseconds) { b->state->jam_us[bus] = microseconds; }

void board_stall(struct board *b, int microseconds) { b->state->stall_us = microseconds; }

/* The level at which a line would rest if the kernel let go of it: 0, 1, or 2 for none. */
int board_bias(struct board *b, int offset)
{
	struct line *l = &b->state->lines[offset];
	return IS(l, BIAS_PULL_UP) ? 1 : IS(l, BIAS_PULL_DOWN) ? 0 : 2;
}

/* The program's side */

static struct board *board;
static struct { int bus, address, offset; } opened[DESCRIPTORS];
#define NEXT(name) ((__typeof__(&name))dlsym(RTLD_NEXT, #name))
#define BEGINS(path, start) (!strncmp(path, start, sizeof start - 1))

static struct board *ours(void)
{
	return board ? board : (board = board_attach(getenv("BLOCKWERK_BOARD"), 0));
}

static int fail(int number) { return errno = number, -1; }

static int stood_in(const char *path)
{
	return BEGINS(path, "/dev/gpiochip") || BEGINS(path, "/dev/i2c-") || BEGINS(path, "/proc/device-tree/");
}

int open(const char *path, int how, ...)
{
	va_list more;
	va_start(more, how);
	int mode = va_arg(more, int), bus;
	va_end(more);
	if (!stood_in(path))
		return raw_open(AT_FDCWD, path, how, mode);
	int fd = raw_open(ours()->folder, path + 1, how, mode);
	if (fd >= 0 && sscanf(path, "/dev/i2c-%d", &bus) == 1)
		opened[fd].bus = bus;
	return fd;
}
int open64(const char *, int, ...) __attribute__((alias("open")));

DIR *opendir(const char *path)
{
	if (strcmp(path, "/dev"))
		return NEXT(opendir)(path);
	return fdopendir(raw_open(ours()->folder, "dev", O_RDONLY | O_DIRECTORY, 0));
}

/* libgpiod wants a character device whose subsystem is gpio. /dev/zero, which is 1:5, plays that part. */
static int status(const char *path, void *found, int flags)
{
	if (BEGINS(path, "/dev/gpiochip") && !faccessat(ours()->folder, path + 1, F_OK, 0))
		path = "/dev/zero";
	return fstatat(AT_FDCWD, path, found, flags);
}
int stat(const char *path, struct stat *found) { return status(path, found, 0); }
int lstat(const char *path, struct stat *found) { return status(path, found, AT_SYMLINK_NOFOLLOW); }
int stat64(const char *path, struct stat64 *found) { return status(path, found, 0); }
int lstat64(const char *path, struct stat64 *found) { return status(path, found, AT_SYMLINK_NOFOLLOW); }
int __xstat(int version, const char *path, struct stat *found) { return stat(path, found); }
int __lxstat(int version, const char *path, struct stat *found) { return lstat(path, found); }

char *realpath(const char *path, char *found)
{
	if (strcmp(path, "/sys/dev/char/1:5/subsystem"))
		return NEXT(realpath)(path, found);
	return strcpy(found ? found : malloc(PATH_MAX), "/sys/bus/gpio");
}

int fdatasync(int fd)
{
	__u32 stall = __atomic_exchange_n(&ours()->state->stall_us, 0, __ATOMIC_RELAXED);
	if (stall)
		usleep(stall);
	return syscall(SYS_fdatasync, fd);
}

static int configure(int offset, struct gpio_v2_line_config *config)
{
	struct line *l = &board->state->lines[offset];
	__u64 flags = config->flags, level = 0;
	for (struct gpio_v2_line_config_attribute *a = config->attrs; a < config->attrs + config->num_attrs; a++)
		if (a->mask & 1 && a->attr.id == GPIO_V2_LINE_ATTR_ID_FLAGS)
			flags = a->attr.flags;
		else if (a->mask & 1 && a->attr.id == GPIO_V2_LINE_ATTR_ID_OUTPUT_VALUES)
			level = a->attr.values & 1;
	if (!(flags & (GPIO_V2_LINE_FLAG_INPUT | GPIO_V2_LINE_FLAG_OUTPUT)))
		return 0; /* as it is */
	l->flags = flags, l->output = level;
	if (IS(l, OUTPUT))
		tell(board, OUTPUT, offset, level);
	else
		tell(board, IS(l, BIAS_PULL_UP) || IS(l, BIAS_PULL_DOWN) ? PULLED : FLOATING, offset, level_of(l));
	return 0;
}

/* A lock on its pipe holds a line, so that closing the request or a kill frees it. */
static int hold(int offset)
{
	int fd = open_pipe(board, offset, 0);
	return flock(fd, LOCK_EX | LOCK_NB) ? close(fd), fail(EBUSY) : fd;
}

static int is_header(int chip)
{
	char label[GPIO_MAX_NAME_SIZE] = "";
	return pread(chip, label, sizeof label - 1, 0) > 0 && BEGINS(label, "pinctrl-");
}

static int request(int chip, struct gpio_v2_line_request *r)
{
	struct gpio_v2_line_event stale;
	__u32 offset = r->offsets[0];
	if (r->num_lines != 1 || offset >= LINES)
		return fail(EINVAL);
	if (!is_header(chip))
		tell(board, FOREIGN, offset, 0);
	if ((r->fd = hold(offset)) < 0)
		return -1;
	struct line *l = &board->state->lines[offset];
	lock(board);
	while (read(pipe_of(board, offset), &stale, sizeof stale) > 0)
		;
	l->seqno = 0, l->buffer = r->event_buffer_size ? r->event_buffer_size : 16;
	l->buffer = l->buffer < LARGEST_BUFFER ? l->buffer : LARGEST_BUFFER;
	memcpy(l->consumer, r->consumer, sizeof l->consumer);
	opened[r->fd].offset = offset;
	configure(offset, &r->config);
	unlock(board);
	return 0;
}

static int describe(struct gpio_v2_line_info *info)
{
	if (info->offset >= LINES)
		return fail(EINVAL);
	struct line *l = &board->state->lines[info->offset];
	int fd = hold(info->offset);
	sprintf(info->name, "GPIO%d", info->offset);
	info->flags = l->flags ? l->flags : GPIO_V2_LINE_FLAG_INPUT;
	if (fd >= 0)
		return close(fd);
	info->flags |= GPIO_V2_LINE_FLAG_USED;
	strcpy(info->consumer, *l->consumer ? l->consumer : "?");
	return 0;
}

static int transfer(int bus, int address, struct i2c_smbus_ioctl_data *t)
{
	struct expander *chip = &board->state->chips[bus][address];
	__u8 *block = t->data->block;
	if (board->state->jam_us[bus]) /* as i2c-algo-bit does, whatever I2C_TIMEOUT says */
		return usleep(board->state->jam_us[bus]), fail(ENXIO);
	if (t->size != I2C_SMBUS_I2C_BLOCK_DATA)
		return fail(EOPNOTSUPP);
	if (!chip->present)
		return fail(EREMOTEIO);
	lock(board);
	if (t->read_write == I2C_SMBUS_READ)
		memcpy(block + 1, chip->registers + t->command, block[0]);
	else
		memcpy(chip->registers + t->command, block + 1, block[0]);
	if (t->read_write == I2C_SMBUS_WRITE && t->command == OLAT)
		tell(board, LATCH, bus << 8 | address, block[1] | block[2] << 8);
	if (t->read_write == I2C_SMBUS_READ && t->command == GPIO && chip->pending)
		interrupt(board, chip, 0);
	else
		unlock(board);
	return 0;
}

int ioctl(int fd, unsigned long what, ...)
{
	va_list more;
	va_start(more, what);
	void *argument = va_arg(more, void *);
	va_end(more);
	if (!board || fd < 0 || fd >= DESCRIPTORS)
		return syscall(SYS_ioctl, fd, what, argument);
	struct line *l = &board->state->lines[opened[fd].offset];
	struct gpio_v2_line_values *values = argument;
	struct gpiochip_info *chip = argument;
	switch ((unsigned)what) {
	case GPIO_GET_CHIPINFO_IOCTL:
		*chip = (struct gpiochip_info){ .name = "gpiochip", .lines = LINES };
		return pread(fd, chip->label, sizeof chip->label - 1, 0) < 0 ? -1 : 0;
	case GPIO_V2_GET_LINEINFO_IOCTL:
		return describe(argument);
	case GPIO_V2_GET_LINE_IOCTL:
		return request(fd, argument);
	case GPIO_V2_LINE_SET_CONFIG_IOCTL:
		return configure(opened[fd].offset, argument);
	case GPIO_V2_LINE_GET_VALUES_IOCTL:
		return values->bits = level_of(l) & values->mask, 0;
	case GPIO_V2_LINE_SET_VALUES_IOCTL:
		if (!IS(l, OUTPUT))
			return fail(EPERM);
		return tell(board, OUTPUT, opened[fd].offset, l->output = values->bits & 1), 0;
	case I2C_FUNCS:
		return *(unsigned long *)argument = I2C_FUNC_SMBUS_I2C_BLOCK, 0;
	case I2C_SLAVE:
		return opened[fd].address = (long)argument % ADDRESSES, 0;
	case I2C_TIMEOUT:
		return 0;
	case I2C_SMBUS:
		return transfer(opened[fd].bus, opened[fd].address, argument);
	}
	return syscall(SYS_ioctl, fd, what, argument);
}
