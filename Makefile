# SPDX-License-Identifier: GPL-2.0

KDIR ?= /lib/modules/$(shell uname -r)/build

.PHONY: modules clean demo test lint host-test guest-test

modules:
	$(MAKE) -C $(KDIR) M=$(CURDIR) modules

clean:
	rm -rf build
	if [ -d $(KDIR) ]; then $(MAKE) -C $(KDIR) M=$(CURDIR) clean; fi

demo:
	@scripts/vm scripts/demo

test: lint host-test guest-test

lint:
	scripts/lint

host-test:
	scripts/buildroot cargo test --locked --workspace

guest-test:
	scripts/selftests
