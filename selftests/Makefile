# SPDX-License-Identifier: GPL-2.0
# For the kernel's own harness: make KDIR=KERNEL_SOURCE INSTALL_PATH=DIR install.
# run.sh takes its list of programs from here too.

# This one must come first.
TEST_PROGS += jiffies_wrap.sh
TEST_PROGS += parameters.sh
TEST_PROGS += wrap.sh
TEST_PROGS += module.sh
TEST_PROGS += name_clashes.sh
TEST_PROGS += observability.sh
TEST_PROGS += pr_deadline.sh
TEST_PROGS += pr_peak_rtt.sh
TEST_PROGS += pr_window.sh
TEST_PROGS += pr_extreme_loss.sh
TEST_PROGS += pr_additions.sh
TEST_PROGS += twin.sh
TEST_PROGS += dctcp_fallback.sh
TEST_PROGS += stages.sh
TEST_PROGS += destinations.sh
TEST_PROGS += pr_cubic_window.sh
TEST_PROGS += backdating.sh
TEST_PROGS += echoes.sh
TEST_PROGS += frto.sh
TEST_PROGS += rr.sh
TEST_PROGS += dclor.sh
TEST_PROGS += rd_sender.sh
TEST_PROGS += rd_roles.sh
TEST_PROGS += rd_bystanders.sh
TEST_PROGS += ecn.sh
TEST_PROGS += life_cycle.sh
TEST_PROGS += switching.sh
TEST_PROGS += transfers.sh
TEST_PROGS += web.sh
TEST_PROGS += foreign_receiver.sh
TEST_PROGS += sockets.sh
TEST_PROGS += mptcp.sh
TEST_PROGS += bursts.sh
TEST_PROGS += kernel_socket.sh
TEST_PROGS += other_timers.sh
TEST_PROGS += fast_open.sh
TEST_PROGS += icmp.sh
TEST_PROGS += disturbances.sh
TEST_PROGS += mtu_probe.sh
TEST_PROGS += caps.sh
TEST_PROGS += hostile.sh
TEST_PROGS += counting.sh

# scripts/selftests adds these on the debug kernel.
DEBUG_PROGS += failed_allocations.sh
DEBUG_PROGS += leaks.sh

# It adds these on Debian's x86 kernels, which have BPF and ftrace.
STOCK_PROGS += bpf_switch.sh
STOCK_PROGS += timer_cancel.sh

# And this one on the kernels that have tcp_rto_max_ms.
RECENT_PROGS += rto_max.sh

# This one must come last: no module can be unloaded after it.
TEST_PROGS += deleted_namespace.sh

# scripts/selftests --long runs these, and on the sim kernel the next too.
LONG_PROGS += lying.sh
LONG_PROGS += large_window.sh
LONG_PROGS += load.sh

SIM_PROGS += hostile_long.sh
SIM_PROGS += reloading.sh
SIM_PROGS += exits.sh
SIM_PROGS += endurance.sh
SIM_PROGS += load_100000.sh

# And on the other kernels this one, whose threads would spin for ever on the sim kernel.
QEMU_PROGS += inline_ips.sh

# This one needs two CPUs in real time, and runs only when it is named.
RACE_PROGS += races.sh

TEST_PROGS_EXTENDED := $(DEBUG_PROGS) $(STOCK_PROGS) $(RECENT_PROGS) $(LONG_PROGS) $(SIM_PROGS) $(RACE_PROGS)
TEST_GEN_FILES := wire transfer crowd churn
TEST_FILES := algorithms crowd.sh gateways.sh lib.sh path.sh suricata.yaml
TEST_GEN_MODS_DIR := kernel_socket

KDIR ?= /lib/modules/$(shell uname -r)/source
include $(KDIR)/tools/testing/selftests/lib.mk

CARGO_TARGET_DIR ?= $(abspath ../build/cargo)

$(TEST_GEN_FILES): $(wildcard ../rust/testing/peer/*.rs ../rust/testing/peer/*/*.rs)
	cargo build --release --locked --package tcp_pr_peer --target-dir $(CARGO_TARGET_DIR)
	cp $(CARGO_TARGET_DIR)/release/$(@F) $@
