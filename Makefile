# SPDX-License-Identifier: GPL-2.0

KDIR ?= /lib/modules/$(shell uname -r)/build

.PHONY: modules check install uninstall deb clean demo bench
.PHONY: test test-all lint host-test guest-test

modules:
	@mode=$$(scripts/build/check $(KDIR)) && \
		$(MAKE) -C $(KDIR) M=$(CURDIR) TCP_PR_MODE=$$mode modules

check:
	@scripts/build/check $(KDIR)

install:
	@MAKE="$(MAKE)" scripts/build/install add $(KDIR)

uninstall:
	@scripts/build/install remove $(KDIR)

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
