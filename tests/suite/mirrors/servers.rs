//! nginx and SeaweedFS, each on loopback with a directory of its own, stopped when dropped.

use std::fs::{self, File};
use std::net::{Ipv4Addr, TcpListener, TcpStream};
use std::path::{Path, PathBuf};
use std::process::{Child, Command};
use std::thread;
use std::time::{Duration, Instant};

use tempfile::TempDir;

use crate::support::{Project, Run, tool};

/// A server's process.
pub struct Daemon {
    child: Child,
    log: PathBuf,
}

impl Daemon {
    /// Starts `command`, and waits until it listens on `port`.
    pub fn start(command: &mut Command, directory: &Path, port: u16) -> Self {
        let log = directory.join(format!("{port}.log"));
        let file = File::create(&log).unwrap();
        let child = command.stdout(file.try_clone().unwrap()).stderr(file).spawn().unwrap();
        let mut daemon = Self { child, log };
        daemon.wait_until(|| TcpStream::connect((Ipv4Addr::LOCALHOST, port)).is_ok());
        daemon
    }

    fn wait_until(&mut self, is_ready: impl Fn() -> bool) {
        let deadline = Instant::now() + Duration::from_secs(180);
        while !is_ready() {
            let is_starting = self.child.try_wait().unwrap().is_none() && Instant::now() < deadline;
            assert!(is_starting, "it did not start:\n{}", fs::read_to_string(&self.log).unwrap());
            thread::sleep(Duration::from_millis(50));
        }
    }
}

impl Drop for Daemon {
    fn drop(&mut self) {
        self.child.kill().and_then(|()| self.child.wait().map(drop)).unwrap_or_default();
    }
}

/// Free ports below those that the kernel hands out, so that no other socket takes one meanwhile.
pub fn free_ports<const N: usize>() -> [u16; N] {
    let is_free = |&port: &u16| TcpListener::bind((Ipv4Addr::LOCALHOST, port)).is_ok();
    let mut ports = (fastrand::u16(10_000..32_000)..).filter(is_free);
    [(); N].map(|()| ports.next().unwrap())
}

/// Serves a directory, with ETags and ranges, and takes PUT.
pub struct Nginx {
    _daemon: Daemon,
    directory: TempDir,
    /// Without a final slash.
    pub url: String,
}

impl Nginx {
    pub fn serve(root: &Path) -> Self {
        let directory = TempDir::with_prefix("larder-test-").unwrap();
        let [port] = free_ports();
        let temporary = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"];
        let temporary = temporary.map(|kind| format!("{kind}_temp_path {kind};")).concat();
        let settings = format!(
            "daemon off; master_process off; pid nginx.pid; error_log stderr; events {{}}
             http {{
               {temporary} log_format short '$request_method $uri $status';
               access_log access.log short;
               server {{
                 listen 127.0.0.1:{port}; root \"{}\";
                 dav_methods PUT; create_full_put_path on; client_max_body_size 0;
               }}
             }}",
            root.display()
        );
        fs::create_dir_all(root).unwrap();
        fs::write(directory.path().join("nginx.conf"), settings).unwrap();
        let mut nginx = Command::new(tool("nginx"));
        nginx.args(["-e", "stderr", "-c", "nginx.conf", "-p"]).arg(directory.path());
        let daemon = Daemon::start(&mut nginx, directory.path(), port);
        Self { _daemon: daemon, directory, url: format!("http://127.0.0.1:{port}") }
    }

    /// A line for each request: its method, path and status.
    pub fn log(&self) -> Vec<String> {
        let log = fs::read_to_string(self.directory.path().join("access.log")).unwrap();
        log.lines().map(str::to_owned).collect()
    }
}

/// An S3 service that checks signatures, with one empty bucket.
pub struct Seaweed {
    _daemon: Daemon,
    _directory: TempDir,
    pub endpoint: String,
}

impl Seaweed {
    pub const BUCKET: &str = "s3://sources";
    const KEY: &str = "dummy-key";
    const SECRET: &str = "dummy-secret";

    pub fn start() -> Self {
        let directory = TempDir::with_prefix("larder-test-").unwrap();
        let identities = serde_json::json!({"identities": [{
            "name": "test",
            "credentials": [{"accessKey": Self::KEY, "secretKey": Self::SECRET}],
            "actions": ["Admin", "Read", "Write", "List"],
        }]});
        fs::write(directory.path().join("s3.json"), identities.to_string()).unwrap();
        let ports: [u16; 8] = free_ports();
        let mut weed = Command::new(tool("weed"));
        weed.current_dir(&directory).env_clear().env("HOME", directory.path());
        weed.args(["server", "-dir=.", "-ip=127.0.0.1", "-ip.bind=127.0.0.1"]);
        weed.args(["-master.telemetry=false", "-master.peers=none", "-volume.minFreeSpace=0"]);
        weed.args(["-master.volumeSizeLimitMB=128", "-volume.max=32"]);
        weed.args(["-s3", "-s3.config=s3.json", "-s3.port.iceberg=0"]);
        weed.args(["-s3.localSocket=s3.sock", "-filer.localSocket=filer.sock"]);
        for (service, pair) in ["s3", "master", "volume", "filer"].iter().zip(ports.chunks(2)) {
            weed.arg(format!("-{service}.port={}", pair[0]));
            weed.arg(format!("-{service}.port.grpc={}", pair[1]));
        }
        let mut daemon = Daemon::start(&mut weed, directory.path(), ports[0]);
        let endpoint = format!("http://127.0.0.1:{}", ports[0]);
        daemon.wait_until(|| {
            let mut curl = Command::new(tool("curl"));
            curl.env_clear().args(["--fail", "-X", "PUT", "--aws-sigv4", "aws:amz:us-east-1:s3"]);
            curl.arg("--user").arg(format!("{}:{}", Self::KEY, Self::SECRET));
            curl.arg(format!("{endpoint}/sources")).run().status.success()
        });
        Self { _daemon: daemon, _directory: directory, endpoint }
    }

    /// The project with this service's address and keys in its environment.
    pub fn reached_by(&self, project: &Project) -> Project {
        project
            .with_env("AWS_ENDPOINT_URL", &self.endpoint)
            .with_env("AWS_ACCESS_KEY_ID", Self::KEY)
            .with_env("AWS_SECRET_ACCESS_KEY", Self::SECRET)
    }
}
