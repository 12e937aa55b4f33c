# SPDX-License-Identifier: GPL-2.0

shim := $(addprefix c_shim/,conn.o parameters.o proc.o registration.o sent.o socket.o timers.o)

obj-m += tcp_pr.o
tcp_pr-y := rust/kernel/tcp_pr_main.o $(shim)

generated := rust/kernel/bindings_generated.rs rust/kernel/layout_generated.rs
targets += $(generated) c_shim/layout.s
clean-files += $(generated) c_shim/layout.s

$(obj)/rust/kernel/tcp_pr_main.o: $(addprefix $(obj)/,$(generated))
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

quiet_cmd_tcp_pr_bindgen = BINDGEN $@
      cmd_tcp_pr_bindgen = $(or $(BINDGEN),bindgen) $< -o $@ --rust-target 1.68 --use-core \
	--ctypes-prefix core::ffi --no-layout-tests --no-doc-comments --no-derive-debug \
	--no-prepend-enum-name --formatter none --opaque-type '$(bindgen_opaque)' \
	--allowlist-function 'tcp_pr_.*|tcp_reno_.*' --allowlist-var 'TCP_PR_.*' \
	--allowlist-type 'tcp_pr_.*|tcp_sock|tcp_ca_state' -- $(bindgen_c_flags)

$(obj)/rust/kernel/bindings_generated.rs: $(src)/c_shim/shim.h FORCE
	$(call if_changed_dep,tcp_pr_bindgen)

quiet_cmd_tcp_pr_layout = LAYOUT  $@
      cmd_tcp_pr_layout = sed -n 's/.*"->\([a-z]*\) \(.*\) [^0-9]*\([0-9]*\)".*/\1!(\2 \3);/p' $< > $@

$(obj)/rust/kernel/layout_generated.rs: $(obj)/c_shim/layout.s FORCE
	$(call if_changed,tcp_pr_layout)
