// SPDX-License-Identifier: GPL-2.0
/* The parameter "wrap", which registers pr_NAME for each algorithm NAME in it. */
#include <linux/bpf.h>
#include <linux/module.h>

#include "wrap.h"

#define MAX_TWINS 16
#define SEPARATORS ", \t\r\n"

struct twin {
	struct tcp_pr_tables own;
	/* For the algorithm that its init may hand a socket to, as dctcp's does without ECN. */
	struct tcp_pr_tables fallback;
};

static DEFINE_SPINLOCK(fallback_lock);

/* The rest is under the lock of the module's parameters. */
static struct twin twins[MAX_TWINS];
static int twin_count;
static char names_at_load[MAX_TWINS * TCP_CA_NAME_MAX] = "cubic,bbr";
static enum { LOADING, LOADED, UNLOADING } twins_state;

/* Of any socket, locked or not. Returns NULL unless a wrapped algorithm runs it. */
const struct tcp_congestion_ops *tcp_pr_inner_of(const struct sock *sk)
{
	size_t offset = (uintptr_t)READ_ONCE(inet_csk(sk)->icsk_ca_ops) - (uintptr_t)twins;
	const struct twin *twin;

	if (offset >= sizeof(twins))
		return NULL;
	twin = &twins[offset / sizeof(*twin)];
	return offset % sizeof(*twin) < sizeof(twin->own) ? twin->own.inner : twin->fallback.inner;
}

/* Returns NULL if the twin of @tables has another fallback already. Any context. */
const struct tcp_pr_tables *tcp_pr_fallback_of(const struct tcp_pr_tables *tables,
					       const struct tcp_congestion_ops *inner)
{
	struct twin *twin = &twins[((uintptr_t)tables - (uintptr_t)twins) / sizeof(*twin)];

	spin_lock_bh(&fallback_lock);
	if (!twin->fallback.inner)
		tcp_pr_fill_tables(&twin->fallback, inner, true);
	spin_unlock_bh(&fallback_lock);
	return twin->fallback.inner == inner ? &twin->fallback : NULL;
}

/* Returns why @inner cannot be wrapped, or else takes a reference to its module. */
static const char *hold(const struct tcp_congestion_ops *inner)
{
#ifdef BPF_MODULE_OWNER
	if (inner->owner == BPF_MODULE_OWNER)
		return "a BPF algorithm can change the socket's algorithm in mid-call";
#endif
	if (inner->owner == THIS_MODULE)
		return "it is this module's own";
	if (inner->release)
		return "it keeps state outside the socket, which an undo could not restore";
	__module_get(inner->owner);
	return NULL;
}

/* TCP exports no way to find an algorithm but to choose it for a socket. */
static const char *find_and_hold(char *name, const struct tcp_congestion_ops **inner)
{
	const char *refusal;
	struct socket *sock;
	int err;

	if (sock_create_kern(&init_net, AF_INET, SOCK_STREAM, IPPROTO_TCP, &sock))
		return "cannot make a socket";
	err = sock->ops->setsockopt(sock, SOL_TCP, TCP_CONGESTION, KERNEL_SOCKPTR(name),
				    strlen(name));
	*inner = inet_csk(sock->sk)->icsk_ca_ops;
	if (err == -ENOENT)
		refusal = "the kernel has no such algorithm";
	else if (err)
		refusal = "it takes CAP_NET_ADMIN to choose it";
	else
		refusal = hold(*inner);
	sock_release(sock);
	return refusal;
}

/* Returns NULL, or why it failed. */
static const char *add_twin(char *name)
{
	const struct tcp_congestion_ops *inner;
	struct tcp_pr_tables *tables;
	const char *refusal;
	int i;

	for (i = 0; i < twin_count; i++) {
		if (!strcmp(twins[i].own.inner->name, name))
			return NULL;
	}
	if (strlen("pr_") + strlen(name) >= TCP_CA_NAME_MAX)
		return "with pr_ before it, the name is over 15 characters";
	/* To look that up while loading would ask modprobe for this very module. */
	if (str_has_prefix(name, "pr_"))
		return "it is this module's own";
	if (twin_count == MAX_TWINS)
		return "no more than " __stringify(MAX_TWINS) " can be wrapped";
	refusal = find_and_hold(name, &inner);
	if (refusal)
		return refusal;

	tables = &twins[twin_count].own;
	tcp_pr_fill_tables(tables, inner, false);
	/* Only init_net may have a restricted algorithm as its default. */
	if (!strcmp(name, "cubic") || !strcmp(name, "bbr"))
		tables->asleep.flags |= TCP_CONG_NON_RESTRICTED;
	if (tcp_register_congestion_control(&tables->asleep)) {
		module_put(inner->owner);
		return "another module has taken the name";
	}
	twin_count++;
	return NULL;
}

/* A name that fails does not stop the others. */
static int add_twins(char *names)
{
	int err = 0;

	while (names) {
		char *name = strsep(&names, SEPARATORS);
		const char *refusal = *name ? add_twin(name) : NULL;

		if (refusal) {
			pr_err(KBUILD_MODNAME ": cannot wrap %*pE: %s\n", (int)strlen(name), name,
			       refusal);
			err = -EINVAL;
		}
	}
	return err;
}

void tcp_pr_twins_init(void)
{
	kernel_param_lock(THIS_MODULE);
	add_twins(names_at_load);
	twins_state = LOADED;
	kernel_param_unlock(THIS_MODULE);
}

void tcp_pr_twins_exit(void)
{
	kernel_param_lock(THIS_MODULE);
	twins_state = UNLOADING;
	while (twin_count) {
		struct tcp_pr_tables *tables = &twins[--twin_count].own;

		tcp_unregister_congestion_control(&tables->asleep);
		module_put(tables->inner->owner);
	}
	kernel_param_unlock(THIS_MODULE);
}

static int wrap_set(const char *text, const struct kernel_param *param)
{
	char names[sizeof(names_at_load)];

	if (strscpy(names, text, sizeof(names)) < 0) {
		pr_err(KBUILD_MODNAME ": wrap must be under %zu characters\n", sizeof(names));
		return -EINVAL;
	}
	if (twins_state != LOADING)
		return twins_state == LOADED ? add_twins(names) : -EBUSY;
	memcpy(names_at_load, names, sizeof(names));
	return 0;
}

static int wrap_get(char *buffer, const struct kernel_param *param)
{
	int i, length = 0;

	for (i = 0; i < twin_count; i++)
		length += sysfs_emit_at(buffer, length, "%s%s", i ? "," : "",
					twins[i].own.inner->name);
	return length + sysfs_emit_at(buffer, length, "\n");
}

static const struct kernel_param_ops wrap_ops = {
	.set = wrap_set,
	.get = wrap_get,
};

module_param_cb(wrap, &wrap_ops, NULL, 0644);
MODULE_PARM_DESC(wrap, "algorithms to offer as pr_NAME; writing it adds more (cubic,bbr)");
