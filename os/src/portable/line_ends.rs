//! Windows' C library writes a carriage return before each line feed of a text file.

/// The bytes that a program wrote, if the file has these.
pub fn without_added_returns(written: Vec<u8>) -> Vec<u8> {
    let is_added = |index: usize| written[index..].starts_with(b"\r\n");
    (0..written.len()).filter(|&index| !is_added(index)).map(|index| written[index]).collect()
}

#[test]
fn a_return_of_the_programs_own_stays() {
    assert_eq!(without_added_returns(b"a\r\nb\r\r\nc\rd\r".to_vec()), b"a\nb\r\nc\rd\r");
}
