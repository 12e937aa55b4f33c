# SPDX-License-Identifier: GPL-2.0
# Needs clang and libbpf.
OUTPUT ?= .

all: $(OUTPUT)/load_switch $(OUTPUT)/switch.bpf.o

$(OUTPUT)/load_switch: load_switch.c switch.h
	$(CC) -O2 -Wall -Werror -o $@ $< -lbpf

$(OUTPUT)/switch.bpf.o: switch.bpf.c switch.h
	clang --target=bpf -O2 -g -Wall -Werror -I/usr/include/$(shell $(CC) -print-multiarch) -c -o $@ $<
