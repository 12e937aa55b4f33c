# SPDX-License-Identifier: GPL-2.0

KDIR ?= /lib/modules/$(shell uname -r)/build

# Kbuild heeds this only on the command line, so the check must do the same.
ifneq ($(origin CC),command line)
unexport CC
endif

.PHONY: modules check install uninstall deb bin-deb clean demo bench help fmt rust-analyzer
.PHONY: test test-all lint host-test guest-test stock-test bench-test

modules: ## build the modules for the kernel in KDIR, by default the running one
	@scripts/build/check $(KDIR) $(MAKE) -C $(KDIR) M="$(CURDIR)" modules

check: ## name what is missing, or else try the build in a scratch directory
	@MAKE="$(MAKE)" scripts/build/try $(KDIR)

install: ## copy them to that kernel's updates/ directory, without loading them
	@MAKE="$(MAKE)" scripts/build/install add $(KDIR)

uninstall: ## take them out again
	@scripts/build/install remove $(KDIR)

deb: ## build a DKMS package in build/
	@packaging/build-deb

bin-deb: ## build a package in build/ that holds the modules for the kernel in KDIR
	@MAKE="$(MAKE)" packaging/build-bin-deb "$(KDIR)"

clean: ## delete what was built in this checkout
	rm -rf build
	if [ -d $(KDIR) ]; then $(MAKE) -C $(KDIR) M=$(CURDIR) clean; fi

demo: ## compare the algorithms with iperf3, in a guest
	@scripts/vm scripts/demo

bench: ## run the measurements behind the docs
	scripts/bench

test: lint host-test guest-test stock-test bench-test ## run lint and the four *-test targets

test-all: ## run the tests on every kernel, the long ones, the fuzzers and the packages
	scripts/test-all

lint: ## run rustfmt, clippy, checkpatch, shellcheck and the panic check
	scripts/lint

host-test: ## run the tests that need no guest
	scripts/buildroot cargo test --locked --workspace
	scripts/buildroot packaging/tests/check.sh
	scripts/buildroot packaging/tests/advice.sh
	scripts/buildroot scripts/tests/checks.sh
	scripts/buildroot scripts/tests/first-use.sh
	scripts/buildroot scripts/tests/sim-host.sh

guest-test: ## run the kselftests and the README's first test on the lts kernel
	scripts/selftests
	scripts/tests/readme.sh

stock-test: ## run some transfers on Debian's own kernel
	scripts/selftests --kernel stock --only IPv4 transfers
	scripts/selftests --kernel stock stages bpf_switch timer_cancel

bench-test: ## run the lab's quick checks
	scripts/bench --quick

fmt: ## format all the Rust, the kernel crates too
	scripts/fmt

rust-analyzer: ## describe the kernel crates to rust-analyzer
	@scripts/rust-project

help: ## print this list
	@awk -F ':.*## ' '/^[a-z-]+:.*## / { printf "  %-14s %s\n", $$1, $$2 }' Makefile
