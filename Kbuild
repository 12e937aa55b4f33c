# SPDX-License-Identifier: GPL-2.0

# A module NAME is the crate rust/kernel/NAME_main.rs, the shared shim, and the
# files of c_shim/ in NAME-shim. dkms.conf lists it too.
obj-m += tcp_pr.o
tcp_pr-shim := tcp_pr.c destinations.c twins.c wrap.c

ifeq ($(CONFIG_NETFILTER)$(CONFIG_NET_SCHED)$(CONFIG_SYSCTL),yyy)
obj-m += tcp_rd.o
tcp_rd-shim := tcp_rd.c rd/filters.c rd/namespace.c rd/packet.c rd/qdisc.c rd/tables.c
endif

shared_shim := conn.c parameters.c proc.c registration.c sent.c socket.c timers.c

# The Makefile passes what scripts/build/check has found possible.
TCP_PR_MODE ?= $(if $(wildcard $(objtree)/rust/libkernel.rmeta),kernel-crate,freestanding)

names := $(obj-m:.o=)
crates := $(names:%=rust/kernel/%_main.o)
$(foreach name,$(names),$(eval $(name)-y := rust/kernel/$(name)_main.o $(name)_shim.o))
# Leaves the other module's algorithms out.
$(foreach name,$(names),$(eval RUSTFLAGS_rust/kernel/$(name)_main.o := --cfg $(name)))
# User-Mode Linux loads modules above its memory, which can be too far for a near call.
rustflags-$(CONFIG_UML) += -Crelocation-model=static -Ccode-model=large

ifeq ($(TCP_PR_MODE),freestanding)
shared_shim += module.c
include $(src)/scripts/build/freestanding.mk
endif

# Each module compiles the shim for itself, under its own KBUILD_MODNAME, and as
# one file, since reading <net/tcp.h> is most of the work.
ccflags-y += -I$(src)
targets += $(names:=_shim.c)
clean-files += $(names:=_shim.c)

quiet_cmd_tcp_pr_shim = GEN     $@
      cmd_tcp_pr_shim = printf '$(pound)include "c_shim/%s"\n' $(shared_shim) $($*-shim) > $@

$(names:%=$(obj)/%_shim.c): $(obj)/%_shim.c: FORCE
	$(call if_changed,tcp_pr_shim)

features := $(shell $(CONFIG_SHELL) $(src)/scripts/build/features $(src)/c_shim/compat.h $(srctree)/include)
ccflags-y += $(features)

# The release has its number in dkms.conf alone.
ccflags-y += -DTCP_PR_VERSION='$(shell sed -n 's/^PACKAGE_VERSION=//p' $(src)/dkms.conf)'

generated := rust/kernel/bindings_generated.rs rust/kernel/layout_generated.rs
targets += $(generated) c_shim/layout.s
clean-files += $(generated) c_shim/layout.s

$(addprefix $(obj)/,$(crates)): $(addprefix $(obj)/,$(generated))
export TCP_PR_GENERATED := $(abspath $(obj))/rust/kernel

# libclang refuses many of gcc's flags, so it gets only those that can change
# a declaration. layout.c checks the outcome.
bindgen_target := $(if $(CONFIG_ARM64),aarch64,x86_64)-linux-gnu
bindgen_c_flags = $(NOSTDINC_FLAGS) $(LINUXINCLUDE) \
	-include $(srctree)/include/linux/compiler_types.h \
	$(filter -D% -I% -std=% -f%signed-char -fms-extensions -fshort-wchar,$(c_flags)) \
	-Wp,-MMD,$(depfile) --target=$(bindgen_target) -O2 -w -fno-builtin -D__BINDGEN__
bindgen_opaque := sock|inet_sock|sk_buff|module|hrtimer|timer_list|request_sock.*|inet_bind.*
bindgen_opaque := $(bindgen_opaque)|.*_af_ops|tcp_ulp_ops|tcp_sock_af_ops|tcp_ao_info
bindgen_opaque := $(bindgen_opaque)|tcp_md5sig_info|tcp_fastopen_request|saved_syn

# Debian 12's bindgen knows neither option.
bindgen_options = $(if $(filter 0.5% 0.60.% 0.61.% 0.62.% 0.63.% 0.64.%,\
	$(shell $(or $(BINDGEN),bindgen) --version unused.h)),\
	--no-rustfmt-bindings --size_t-is-usize,--formatter none --rust-target 1.68)

quiet_cmd_tcp_pr_bindgen = BINDGEN $@
      cmd_tcp_pr_bindgen = $(or $(BINDGEN),bindgen) $< -o $@ $(bindgen_options) --use-core \
	--ctypes-prefix core::ffi --no-layout-tests --no-doc-comments --no-derive-debug \
	--no-prepend-enum-name --opaque-type '$(bindgen_opaque)' \
	--allowlist-function 'tcp_(pr|rd|reno)_.*' --allowlist-var 'TCP_(PR|RD)_.*|tcp_pr_seal_key' \
	--allowlist-type 'tcp_(pr|rd)_.*|tcp_sock|tcp_ca_state' -- $(bindgen_c_flags)

$(obj)/rust/kernel/bindings_generated.rs: $(src)/c_shim/bindings.h FORCE
	$(call if_changed_dep,tcp_pr_bindgen)

quiet_cmd_tcp_pr_layout = LAYOUT  $@
      cmd_tcp_pr_layout = sed -n 's/.*"->\([a-z]*\) \(.*\) [^0-9]*\([0-9]*\)".*/\1!(\2 \3);/p' $< > $@

$(obj)/rust/kernel/layout_generated.rs: $(obj)/c_shim/layout.s FORCE
	$(call if_changed,tcp_pr_layout)
