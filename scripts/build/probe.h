/* SPDX-License-Identifier: GPL-2.0 */
/* For `check`. bindgen before 0.62 fails on an anonymous union with libclang 16. */
struct probe {
	union {
		int member;
	};
};
