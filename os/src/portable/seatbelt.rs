//! The profile with which macOS's `sandbox-exec` keeps a command off the network.

use std::net::SocketAddr;

/// Allows everything but connections, except to local sockets and to the ports of `allowed`.
///
/// A profile can name no host but `localhost`, so an address on another machine opens its port on
/// every host. Later rules win.
pub fn profile(allowed: &[SocketAddr]) -> String {
    let mut rules = vec![
        "(version 1)".to_owned(),
        "(allow default)".to_owned(),
        r#"(deny network-outbound (remote ip "*:*"))"#.to_owned(),
    ];
    for address in allowed {
        let host = if address.ip().is_loopback() { "localhost" } else { "*" };
        rules.push(format!(r#"(allow network-outbound (remote tcp "{host}:{}"))"#, address.port()));
    }
    rules.join("\n")
}

#[test]
fn only_the_allowed_ports_are_opened_and_after_the_denial() {
    let allowed = ["127.0.0.1:4000", "[::1]:4226", "192.0.2.7:6379"].map(|it| it.parse().unwrap());
    let profile = profile(&allowed);
    let rules: Vec<&str> = profile.lines().skip_while(|rule| !rule.contains("deny")).collect();
    let places: Vec<&str> = rules.iter().filter_map(|rule| rule.split('"').nth(1)).collect();
    assert_eq!(places, ["*:*", "localhost:4000", "localhost:4226", "*:6379"]);
}
