# SPDX-License-Identifier: GPL-2.0
# For the kernel's own harness: make KDIR=KERNEL_SOURCE INSTALL_PATH=DIR install.
# run.sh takes its list of programs from here too.

TEST_PROGS += parameters.sh
TEST_PROGS += module.sh
TEST_PROGS += observability.sh
TEST_PROGS += pr_deadline.sh
TEST_PROGS += pr_peak_rtt.sh
TEST_PROGS += pr_window.sh
TEST_PROGS += pr_extreme_loss.sh
TEST_PROGS += pr_bbr_detection.sh
TEST_PROGS += rr.sh
TEST_PROGS += dclor.sh
TEST_PROGS += ecn.sh
TEST_PROGS += life_cycle.sh
TEST_PROGS += switching.sh
TEST_PROGS += transfers.sh

TEST_GEN_FILES := wire transfer
TEST_FILES := algorithms lib.sh path.sh

KDIR ?= /lib/modules/$(shell uname -r)/source
include $(KDIR)/tools/testing/selftests/lib.mk

CARGO_TARGET_DIR ?= $(abspath ../build/cargo)

$(TEST_GEN_FILES): $(wildcard ../rust/peer/*.rs ../rust/peer/*/*.rs)
	cargo build --release --locked --package tcp_pr_peer --target-dir $(CARGO_TARGET_DIR)
	cp $(CARGO_TARGET_DIR)/release/$(@F) $@
