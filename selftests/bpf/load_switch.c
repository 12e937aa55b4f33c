// SPDX-License-Identifier: GPL-2.0
/* Registers switch.bpf.o, which lies beside this program, until its input ends. */
#include <bpf/libbpf.h>
#include <err.h>
#include <libgen.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "switch.h"

static struct bpf_object *open_object(void)
{
	char self[PATH_MAX] = "";

	if (readlink("/proc/self/exe", self, sizeof(self) - 1) < 0 || chdir(dirname(self)))
		return NULL;
	return bpf_object__open("switch.bpf.o");
}

int main(int argc, char **argv)
{
	struct bpf_object *object;
	struct plan plan = {};
	struct bpf_link *link;
	struct bpf_map *data;

	if (argc != 4)
		errx(2, "usage: load_switch ALGORITHM AFTER_BYTES WORDS");
	snprintf(plan.algorithm, sizeof(plan.algorithm), "%s", argv[1]);
	plan.after_bytes = strtoul(argv[2], NULL, 0);
	plan.words = strtoul(argv[3], NULL, 0);

	object = open_object();
	if (!object)
		err(1, "opening switch.bpf.o");
	data = bpf_object__find_map_by_name(object, ".data");
	if (!data || bpf_map__set_initial_value(data, &plan, sizeof(plan)) ||
	    bpf_object__load(object))
		err(1, "loading switch.bpf.o");
	link = bpf_map__attach_struct_ops(bpf_object__find_map_by_name(object, "switch_ops"));
	if (!link)
		err(1, "registering the algorithm");

	puts("registered");
	fflush(stdout);
	while (getchar() != EOF)
		;
	return bpf_link__destroy(link) != 0;
}
