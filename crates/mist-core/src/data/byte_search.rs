//! Looking for a byte eight at a time. The standard searches cost more to start than a short line
//! takes, and an iterator over bytes is slow without optimisation.

const ONES: u64 = u64::MAX / 0xFF;
const LOW_BITS: u64 = ONES * 0x7F;

/// The top bit of each byte of `word` that is `wanted`.
fn matches(word: [u8; 8], wanted: u8) -> u64 {
    let differences = u64::from_le_bytes(word) ^ (ONES * wanted as u64);
    !(((differences & LOW_BITS) + LOW_BITS) | differences | LOW_BITS)
}

pub(crate) fn count_byte(bytes: &[u8], wanted: u8) -> usize {
    let mut count = 0;
    let mut rest = bytes;
    while let &[a, b, c, d, e, f, g, h, ref tail @ ..] = rest {
        // The product adds the eight bytes up in the highest.
        count +=
            ((matches([a, b, c, d, e, f, g, h], wanted) >> 7).wrapping_mul(ONES) >> 56) as usize;
        rest = tail;
    }
    for &byte in rest {
        count += usize::from(byte == wanted);
    }
    count
}

/// The position of the first `wanted`, or else the length.
pub(crate) fn length_before(bytes: &[u8], wanted: u8) -> usize {
    let mut rest = bytes;
    while let &[a, b, c, d, e, f, g, h, ref tail @ ..] = rest {
        let found = matches([a, b, c, d, e, f, g, h], wanted);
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
    fn they_agree_with_iterators() {
        let mut random = fastrand::Rng::with_seed(1);
        for length in 0..2000 {
            let choices = [0, 1, 0x7F, 0x80, 0x81, 0xFF, random.u8(..)];
            let bytes: Vec<u8> =
                (0..length % 40).map(|_| random.choice(choices).unwrap()).collect();
            let wanted = random.choice(choices).unwrap();
            let position = bytes.iter().position(|&byte| byte == wanted);
            assert_eq!(super::length_before(&bytes, wanted), position.unwrap_or(bytes.len()));
            assert_eq!(
                super::count_byte(&bytes, wanted),
                bytes.iter().filter(|&&byte| byte == wanted).count()
            );
        }
    }
}
