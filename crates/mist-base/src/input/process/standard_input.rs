//! Gives a program its standard input, and finds out afterwards whether it has read any of it.
//!
//! A successful write to a pipe does not tell, as the pipe has a buffer. So mist keeps a handle on
//! what the program reads from, and counts the bytes that are left.

use std::fs::File;
use std::io::{self, Write};
use std::process::{Child, Stdio};

pub(super) struct StandardInput {
    /// The pipe or file that the program reads, whose position the program shares.
    reader: File,
    length: u64,
    /// The process that fills the pipe, if `reader` is one.
    relay: Option<Child>,
}

impl StandardInput {
    /// Puts `bytes` in a pipe. A file would not do, because on Linux a program that opens
    /// `/dev/stdin` gets a position of its own. `cat` fills the pipe, because before Rust 1.87 only
    /// a child's output gives the reading end of one.
    #[cfg(unix)]
    pub(super) fn new(bytes: Vec<u8>) -> io::Result<StandardInput> {
        let program = if std::path::Path::new("/bin/cat").exists() { "/bin/cat" } else { "cat" };
        let mut command = std::process::Command::new(program);
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::null());
        let mut relay = command.spawn()?;
        let (mut writer, reader) =
            relay.stdin.take().zip(relay.stdout.take()).ok_or(io::ErrorKind::BrokenPipe)?;
        let reader = File::from(std::os::fd::OwnedFd::from(reader));
        let input = StandardInput { reader, length: bytes.len() as u64, relay: Some(relay) };
        // The writer's result is ignored, because a program need not read all its input.
        std::thread::Builder::new().spawn(move || writer.write_all(&bytes))?;
        Ok(input)
    }

    /// Puts `bytes` in a temporary file, which Windows deletes when its last handle is closed.
    #[cfg(not(unix))]
    pub(super) fn new(bytes: Vec<u8>) -> io::Result<StandardInput> {
        use std::hash::{BuildHasher, RandomState};
        let random = RandomState::new().hash_one(std::process::id());
        let mut options = File::options();
        options.read(true).write(true).create_new(true);
        #[cfg(windows)]
        {
            use std::os::windows::fs::OpenOptionsExt;
            const FILE_FLAG_DELETE_ON_CLOSE: u32 = 0x0400_0000;
            options.custom_flags(FILE_FLAG_DELETE_ON_CLOSE);
        }
        let mut file = options.open(std::env::temp_dir().join(format!("mist-{random:016x}")))?;
        file.write_all(&bytes)?;
        io::Seek::rewind(&mut file)?;
        Ok(StandardInput { reader: file, length: bytes.len() as u64, relay: None })
    }

    /// Returns the handle to give to the program.
    pub(super) fn handle(&self) -> io::Result<Stdio> {
        self.reader.try_clone().map(Stdio::from)
    }

    /// Whether there was some input, and the program, which has ended, left all of it unread.
    pub(super) fn was_ignored(&mut self) -> bool {
        self.length > 0
            && io::copy(&mut self.reader, &mut io::sink()).is_ok_and(|left| left == self.length)
    }
}

impl Drop for StandardInput {
    fn drop(&mut self) {
        if let Some(relay) = &mut self.relay {
            let _ = relay.kill();
            let _ = relay.wait();
        }
    }
}
