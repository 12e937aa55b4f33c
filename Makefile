# SPDX-License-Identifier: GPL-2.0

KDIR ?= /lib/modules/$(shell uname -r)/build

.PHONY: modules check install uninstall deb clean demo bench
.PHONY: test test-all lint host-test guest-test stock-test bench-test

modules:
	@mode=$$(scripts/build/check $(KDIR)) && \
		$(MAKE) -C $(KDIR) M=$(CURDIR) TCP_PR_MODE=$$mode modules

check:
	@scripts/build/check $(KDIR)

install:
	@MAKE="$(MAKE)" scripts/build/install add $(KDIR)

uninstall:
	@scripts/build/install remove $(KDIR)

deb:
	@packaging/build-deb

clean:
	rm -rf build
	if [ -d $(KDIR) ]; then $(MAKE) -C $(KDIR) M=$(CURDIR) clean; fi

demo:
	@scripts/vm scripts/demo

bench:
	scripts/bench

test: lint host-test guest-test stock-test bench-test

test-all:
	scripts/test-all

lint:
	scripts/lint

host-test:
	scripts/buildroot cargo test --locked --workspace
	scripts/buildroot packaging/tests/check.sh

guest-test:
	scripts/selftests

stock-test:
	scripts/selftests --kernel stock --only IPv4 transfers

bench-test:
	scripts/bench --quick
