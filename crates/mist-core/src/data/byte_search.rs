//! Searches for a byte eight bytes at a time. The standard library's searches take longer to set up
//! than a short line takes to scan, and a byte iterator is slow in an unoptimised build script.

/// A word in which every byte is 0x01.
const ONES: u64 = u64::MAX / 0xFF;
/// A word in which every byte is 0x7F.
const LOW_BITS: u64 = ONES * 0x7F;

/// Returns a mask with the top bit set in each byte of `word` that equals `wanted`.
fn match_mask(word: [u8; 8], wanted: u8) -> u64 {
    let differences = u64::from_le_bytes(word) ^ (ONES * wanted as u64);
    !(((differences & LOW_BITS) + LOW_BITS) | differences | LOW_BITS)
}

/// Counts how often `wanted` occurs in `bytes`.
pub(crate) fn count_byte(bytes: &[u8], wanted: u8) -> usize {
    let mut count = 0;
    let mut rest = bytes;
    while let &[a, b, c, d, e, f, g, h, ref tail @ ..] = rest {
        // Multiplying by `ONES` sums all eight bytes into the highest one.
        count +=
            ((match_mask([a, b, c, d, e, f, g, h], wanted) >> 7).wrapping_mul(ONES) >> 56) as usize;
        rest = tail;
    }
    for &byte in rest {
        count += usize::from(byte == wanted);
    }
    count
}

/// Returns the index of the first `wanted` in `bytes`, or the length of `bytes` if there is none.
pub(crate) fn length_before(bytes: &[u8], wanted: u8) -> usize {
    let mut rest = bytes;
    while let &[a, b, c, d, e, f, g, h, ref tail @ ..] = rest {
        let found = match_mask([a, b, c, d, e, f, g, h], wanted);
        if found != 0 {
            return bytes.len() - rest.len() + found.trailing_zeros() as usize / 8;
        }
        rest = tail;
    }
    while let [first, tail @ ..] = rest {
        if *first == wanted {
            break;
        }
        rest = tail;
    }
    bytes.len() - rest.len()
}

#[cfg(test)]
mod tests {
    #[test]
    fn searches_agree_with_iterators() {
        let mut random = fastrand::Rng::with_seed(1);
        for length in 0..2000 {
            let choices = [0, 1, 0x7F, 0x80, 0x81, 0xFF, random.u8(..)];
            let bytes: Vec<u8> =
                (0..length % 40).map(|_| random.choice(choices).unwrap()).collect();
            let wanted = random.choice(choices).unwrap();
            let index = bytes.iter().position(|&byte| byte == wanted);
            assert_eq!(super::length_before(&bytes, wanted), index.unwrap_or(bytes.len()));
            assert_eq!(
                super::count_byte(&bytes, wanted),
                bytes.iter().filter(|&&byte| byte == wanted).count()
            );
        }
    }
}
