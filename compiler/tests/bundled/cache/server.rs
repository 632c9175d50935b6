//! A real Memcached on a free loopback port.

use std::net::{SocketAddr, TcpListener, TcpStream, UdpSocket};
use std::process::{Child, Command, Stdio};
use std::time::Duration;

/// The request ID of the `version` that marks the end of a request's replies.
const MARKER_ID: u16 = 0xffff;

pub fn datagram(id: u16, text: &[u8]) -> Vec<u8> {
    [&id.to_be_bytes()[..], &[0, 0, 0, 1, 0, 0], text].concat()
}

pub struct Server {
    process: Child,
    socket: UdpSocket,
    tcp_address: SocketAddr,
}

impl Server {
    pub fn start() -> Self {
        let address = UdpSocket::bind("127.0.0.1:0").unwrap().local_addr().unwrap();
        let tcp_address = TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap();
        // With one thread, replies come in the order of the requests. `-u` matters only to root.
        let process = Command::new("memcached")
            .args(["-l", "127.0.0.1", "-t", "1", "-u", "nobody"])
            .args(["-U", &address.port().to_string(), "-p", &tcp_address.port().to_string()])
            .stdin(Stdio::null())
            .spawn()
            .expect("these tests need `memcached`; `make set-up` installs it");
        let server = Self { process, socket: UdpSocket::bind("127.0.0.1:0").unwrap(), tcp_address };
        server.socket.connect(address).unwrap();
        server.socket.set_read_timeout(Some(Duration::from_secs(30))).unwrap();
        // Until the port is open, the kernel refuses each datagram at once.
        for _ in 0..3000 {
            if server.replies_so_far().is_ok() {
                return server;
            }
            std::thread::sleep(Duration::from_millis(10));
        }
        panic!("memcached did not start");
    }

    pub fn connect(&self) -> TcpStream {
        let stream = TcpStream::connect(self.tcp_address).unwrap();
        stream.set_nodelay(true).unwrap();
        stream.set_read_timeout(Some(Duration::from_secs(30))).unwrap();
        stream
    }

    /// Every datagram that the server sends in answer.
    pub fn execute(&self, request: &[u8]) -> Vec<Vec<u8>> {
        self.socket.send(request).unwrap();
        self.replies_so_far().expect("memcached stopped answering")
    }

    fn replies_so_far(&self) -> std::io::Result<Vec<Vec<u8>>> {
        self.socket.send(&datagram(MARKER_ID, b"version\r\n"))?;
        let (mut replies, mut buffer) = (Vec::new(), [0; 2048]);
        loop {
            let length = self.socket.recv(&mut buffer)?;
            if buffer.starts_with(&MARKER_ID.to_be_bytes()) {
                return Ok(replies);
            }
            replies.push(buffer[..length].to_vec());
        }
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        self.process.kill().ok();
        self.process.wait().ok();
    }
}
