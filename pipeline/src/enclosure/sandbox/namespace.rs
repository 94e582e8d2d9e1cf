//! What a child does between `fork` and `exec` to enter a network namespace of its own.
//!
//! It opens the listening sockets in there and hands them to its parent, which stays outside and
//! answers on them. So the sandbox needs no helper process, and the child is the command itself.
//!
//! The parent has threads, so the child may not allocate or lock: all is prepared in a [`Plan`].

use std::ffi::{CStr, CString};
use std::io::{self, IoSlice, IoSliceMut};
use std::mem::MaybeUninit;
use std::net::SocketAddr;
use std::os::fd::{AsFd, OwnedFd};
use std::os::unix::process::CommandExt;
use std::process::{Child, Command};
use std::ptr::null;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use rustix::fs::{Mode, OFlags};
use rustix::net::{
    self, AddressFamily, RecvAncillaryBuffer, RecvAncillaryMessage, RecvFlags, SendAncillaryBuffer,
    SendAncillaryMessage, SendFlags, SocketFlags, SocketType,
};
use rustix::process::{getegid, geteuid};
use rustix::thread::{UnshareFlags, unshare_unsafe};

use super::loopback;

const BACKLOG: i32 = 1024;

/// The tags of the descriptors that the child sends. Each of `Plan::relayed` has its index.
const GATEWAY: u32 = u32::MAX;
const COUNTERS: u32 = u32::MAX - 1;

pub(super) struct Plan {
    pub gateway: SocketAddr,
    pub relayed: Vec<SocketAddr>,
    /// A file to show as `/etc/hosts`.
    pub hosts: Option<CString>,
}

/// The parent's ends of a namespace.
pub(super) struct Doors {
    pub gateway: OwnedFd,
    /// By index in the plan. An address that cannot be listened on is missing.
    pub relayed: Vec<(usize, OwnedFd)>,
    /// The namespace's `/proc/net/snmp`.
    pub counters: Option<OwnedFd>,
}

/// Starts the command in a namespace or, if the kernel refuses one, gives the reason and leaves the
/// command fit to be started without.
pub(super) fn spawn(command: &mut Command, plan: Plan) -> io::Result<io::Result<(Child, Doors)>> {
    let (ours, theirs) =
        net::socketpair(AddressFamily::UNIX, SocketType::SEQPACKET, SocketFlags::CLOEXEC, None)?;
    let maps = [geteuid().as_raw(), getegid().as_raw()].map(|id| format!("{id} {id} 1"));
    let is_wanted = Arc::new(AtomicBool::new(true));
    let wanted = is_wanted.clone();
    let prepare = move || match wanted.load(Ordering::Relaxed) {
        true => enter(&plan, &maps, &theirs),
        false => Ok(()),
    };
    // SAFETY: `enter` makes only system calls, on memory that was allocated before the fork.
    unsafe { command.pre_exec(prepare) };
    let spawned = command.spawn();
    is_wanted.store(false, Ordering::Relaxed);
    // `spawn` returns after `exec` or its failure, so all that the child sent is there.
    match (spawned, receive(&ours)) {
        (Ok(child), Some(doors)) => Ok(Ok((child, doors))),
        (Err(refusal), None) => Ok(Err(refusal)),
        (Err(cannot_run), Some(_)) => Err(cannot_run),
        (Ok(mut child), None) => {
            child.kill().and_then(|()| child.wait())?;
            Err(io::Error::other("the sandbox's sockets did not arrive"))
        }
    }
}

fn enter(plan: &Plan, [users, groups]: &[String; 2], parent: &OwnedFd) -> io::Result<()> {
    let mut flags = UnshareFlags::NEWNET;
    flags.set(UnshareFlags::NEWNS, plan.hosts.is_some());
    // Root does without a user namespace where it can: in one, it loses other users' files.
    // SAFETY: neither call unshares the table of descriptors, and the child has one thread.
    if unsafe { unshare_unsafe(flags) }.is_err() {
        unsafe { unshare_unsafe(flags | UnshareFlags::NEWUSER) }?;
        write(c"/proc/self/uid_map", users)?;
        write(c"/proc/self/setgroups", "deny")?;
        write(c"/proc/self/gid_map", groups)?;
    }
    loopback::raise()?;
    let gateway = listen(plan.gateway)?;
    let has_hosts = plan.hosts.as_deref().is_none_or(|hosts| show_as_hosts(hosts).is_ok());
    for (index, address) in (0..).zip(&plan.relayed).filter(|_| has_hosts) {
        if !address.ip().is_loopback() {
            loopback::add_address(address.ip()).ok();
        }
        if let Ok(listener) = listen(*address) {
            send(parent, index, &listener)?;
        }
    }
    if let Ok(counters) = open(c"/proc/self/net/snmp", OFlags::RDONLY) {
        send(parent, COUNTERS, &counters)?;
    }
    send(parent, GATEWAY, &gateway)
}

fn open(path: &CStr, flags: OFlags) -> io::Result<OwnedFd> {
    Ok(rustix::fs::open(path, flags | OFlags::CLOEXEC, Mode::empty())?)
}

fn write(path: &CStr, text: &str) -> io::Result<()> {
    Ok(rustix::io::write(open(path, OFlags::WRONLY)?, text.as_bytes()).map(drop)?)
}

fn show_as_hosts(file: &CStr) -> io::Result<()> {
    let mount = |source: &CStr, target: &CStr, flags| {
        // SAFETY: both strings end in a null byte, and these flags need no type and no data.
        match unsafe { libc::mount(source.as_ptr(), target.as_ptr(), null(), flags, null()) } {
            0 => Ok(()),
            _ => Err(io::Error::last_os_error()),
        }
    };
    // Otherwise the new mount would spread to the whole machine.
    mount(c"none", c"/", libc::MS_REC | libc::MS_SLAVE)?;
    mount(file, c"/etc/hosts", libc::MS_BIND)
}

fn listen(address: SocketAddr) -> io::Result<OwnedFd> {
    let family = if address.is_ipv4() { AddressFamily::INET } else { AddressFamily::INET6 };
    let socket = net::socket_with(family, SocketType::STREAM, SocketFlags::CLOEXEC, None)?;
    net::bind(&socket, &address)?;
    net::listen(&socket, BACKLOG)?;
    Ok(socket)
}

fn send(parent: &OwnedFd, tag: u32, descriptor: &OwnedFd) -> io::Result<()> {
    let descriptors = [descriptor.as_fd()];
    let mut space = [MaybeUninit::uninit(); rustix::cmsg_space!(ScmRights(1))];
    let mut control = SendAncillaryBuffer::new(&mut space);
    control.push(SendAncillaryMessage::ScmRights(&descriptors));
    net::sendmsg(parent, &[IoSlice::new(&tag.to_ne_bytes())], &mut control, SendFlags::DONTWAIT)?;
    Ok(())
}

/// The gateway's socket comes last, so without it the child did not get through.
fn receive(child: &OwnedFd) -> Option<Doors> {
    let (mut relayed, mut counters) = (Vec::new(), None);
    loop {
        let mut tag = [0; 4];
        let mut space = [MaybeUninit::uninit(); rustix::cmsg_space!(ScmRights(1))];
        let mut control = RecvAncillaryBuffer::new(&mut space);
        let flags = RecvFlags::DONTWAIT | RecvFlags::CMSG_CLOEXEC;
        net::recvmsg(child, &mut [IoSliceMut::new(&mut tag)], &mut control, flags).ok()?;
        let RecvAncillaryMessage::ScmRights(mut sent) = control.drain().next()? else {
            return None;
        };
        let descriptor = sent.next()?;
        match u32::from_ne_bytes(tag) {
            GATEWAY => return Some(Doors { gateway: descriptor, relayed, counters }),
            COUNTERS => counters = Some(descriptor),
            index => relayed.push((index as usize, descriptor)),
        }
    }
}
