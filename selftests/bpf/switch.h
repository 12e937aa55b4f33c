/* SPDX-License-Identifier: GPL-2.0 */
#ifndef SWITCH_H
#define SWITCH_H

#include <linux/types.h>

/* What the loader tells the program. */
struct plan {
	char algorithm[16];
	/* Switch once this much is acknowledged; if 0, in init. */
	__u32 after_bytes;
	/* A bit for each 64-bit word of icsk_ca_priv to write after the switch. */
	__u32 words;
};

#endif
