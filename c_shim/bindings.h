/* SPDX-License-Identifier: GPL-2.0 */
/* What bindgen reads. Each module links only the part that it calls. */
#include "shim.h"
#include "rd/shim.h"
