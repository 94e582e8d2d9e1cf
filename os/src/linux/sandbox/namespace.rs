//! What a child does between `fork` and `exec` to enter a network namespace of its own.
//!
//! It opens the listening sockets in there and hands them to its parent, which stays outside and
//! answers on them. So the sandbox needs no helper process, and the child is the command itself.
//!
//! The parent has threads, so the child may not allocate or lock: all is prepared in a [`Prepared`].

use std::ffi::{CStr, CString};
use std::fs::File;
use std::io::{self, IoSlice, IoSliceMut};
use std::mem::MaybeUninit;
use std::net::{SocketAddr, TcpListener};
use std::os::fd::{AsFd, OwnedFd};
use std::os::unix::process::CommandExt;
use std::process::Command;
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
use crate::portable::confinement::{Confined, Network, Outcome};
use crate::portable::traffic::Traffic;
use crate::unix::files::bytes_from_name;

const BACKLOG: i32 = 1024;

/// The tags of the descriptors that the child sends. Each of `Network::relayed` has its index.
const GATEWAY: u32 = u32::MAX;
const COUNTERS: u32 = u32::MAX - 1;

/// All that the child needs, in a form that it can use without allocating.
struct Prepared {
    network: Network,
    hosts_file: Option<CString>,
    /// The lines that map the user and the group to themselves in a user namespace.
    user_map: String,
    group_map: String,
}

/// The descriptors that the child has sent.
struct Received {
    gateway: OwnedFd,
    relayed: Vec<(usize, TcpListener)>,
    counters: Option<File>,
}

/// Starts the command in a sandbox. An error means that the command itself could not be run.
pub fn spawn(command: &mut Command, network: Network) -> io::Result<Outcome> {
    let (ours, theirs) =
        net::socketpair(AddressFamily::UNIX, SocketType::SEQPACKET, SocketFlags::CLOEXEC, None)?;
    let hosts_file = network.hosts_file.as_ref().map(|path| CString::new(bytes_from_name(path)));
    let prepared = Prepared {
        hosts_file: hosts_file.transpose()?,
        network,
        user_map: format!("{0} {0} 1", geteuid().as_raw()),
        group_map: format!("{0} {0} 1", getegid().as_raw()),
    };
    // A `pre_exec` cannot be taken back, so it is switched off for a second start of the command.
    let is_wanted = Arc::new(AtomicBool::new(true));
    let wanted = is_wanted.clone();
    let confine =
        move || if wanted.load(Ordering::Relaxed) { enter(&prepared, &theirs) } else { Ok(()) };
    // SAFETY: `enter` makes only system calls, on memory that was allocated before the fork.
    unsafe { command.pre_exec(confine) };
    let spawned = command.spawn();
    is_wanted.store(false, Ordering::Relaxed);

    // `spawn` returns after `exec` or its failure, so all that the child sent is there.
    match (spawned, receive(&ours)) {
        (Ok(child), Some(Received { gateway, relayed, counters })) => {
            let (gateway, traffic) = (gateway.into(), Traffic(counters));
            Ok(Outcome::Started(Confined { child, gateway, relayed, traffic }))
        }
        (Err(refusal), None) => Ok(Outcome::Refused(refusal)),
        (Err(cannot_run), Some(_)) => Err(cannot_run),
        (Ok(mut child), None) => {
            child.kill().and_then(|()| child.wait())?;
            Err(io::Error::other("the sandbox's sockets did not arrive"))
        }
    }
}

fn enter(prepared: &Prepared, parent: &OwnedFd) -> io::Result<()> {
    let Prepared { network, hosts_file, user_map, group_map } = prepared;
    let mut flags = UnshareFlags::NEWNET;
    flags.set(UnshareFlags::NEWNS, hosts_file.is_some());
    // Root does without a user namespace where it can: in one, it loses other users' files.
    // SAFETY: neither call unshares the table of descriptors, and the child has one thread.
    if unsafe { unshare_unsafe(flags) }.is_err() {
        unsafe { unshare_unsafe(flags | UnshareFlags::NEWUSER) }?;
        write(c"/proc/self/uid_map", user_map)?;
        write(c"/proc/self/setgroups", "deny")?;
        write(c"/proc/self/gid_map", group_map)?;
    }
    loopback::raise()?;
    let gateway = listen(network.gateway)?;
    let has_hosts = hosts_file.as_deref().is_none_or(|hosts| show_as_hosts(hosts).is_ok());
    for (index, address) in (0..).zip(&network.relayed).filter(|_| has_hosts) {
        if !address.ip().is_loopback() {
            // If this fails so does `listen`, and the parent names the address that is missing.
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
    rustix::io::write(open(path, OFlags::WRONLY)?, text.as_bytes())?;
    Ok(())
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
fn receive(child: &OwnedFd) -> Option<Received> {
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
            GATEWAY => return Some(Received { gateway: descriptor, relayed, counters }),
            COUNTERS => counters = Some(descriptor.into()),
            index => relayed.push((index as usize, descriptor.into())),
        }
    }
}
