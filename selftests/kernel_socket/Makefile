# SPDX-License-Identifier: GPL-2.0
# For the kernel's own harness. KDIR must have been built.
KDIR ?= /lib/modules/$(shell uname -r)/build

modules clean:
	$(MAKE) -C $(KDIR) M=$(CURDIR) $@
