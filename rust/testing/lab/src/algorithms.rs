// SPDX-License-Identifier: GPL-2.0
//! Which algorithms are the kernel's own, and which of those each of ours replaces.

/// Those of net/ipv4. A change to the modules cannot affect them.
const STOCK: [&str; 17] = [
    "bbr",
    "bic",
    "cdg",
    "cubic",
    "dctcp",
    "highspeed",
    "htcp",
    "hybla",
    "illinois",
    "lp",
    "nv",
    "reno",
    "scalable",
    "vegas",
    "veno",
    "westwood",
    "yeah",
];

pub fn is_stock(algorithm: &str) -> bool {
    STOCK.contains(&algorithm)
}

/// A stock algorithm is its own twin, and the papers' algorithms all modify reno.
pub fn twin_of(algorithm: &str) -> &str {
    match algorithm {
        "pr" | "rr" | "dclor" | "rd" => "reno",
        _ => algorithm.strip_prefix("pr_").unwrap_or(algorithm),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ours_are_never_stock_and_their_twins_are() {
        for (ours, twin) in [("pr", "reno"), ("pr_dctcp", "dctcp"), ("pr_htcp", "htcp")] {
            assert_eq!((twin_of(ours), twin_of(twin)), (twin, twin));
            assert!(is_stock(twin) && !is_stock(ours));
        }
    }
}
