//! MPI ranks, through `scuts._ranks.Channel`.

use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use pyo3::types::PyBytes;
use scuts::ranks::Transport;

pub struct Channel {
    channel: Py<PyAny>,
    size: usize,
}

impl Channel {
    pub fn new(channel: Bound<'_, PyAny>) -> PyResult<Self> {
        let size = channel.getattr("size")?.extract()?;
        let channel = channel.unbind();
        Ok(Self { channel, size })
    }

    /// A message that is lost would leave another rank waiting, so an exception ends the job.
    fn call<T>(&self, call: impl FnOnce(&Bound<'_, PyAny>) -> PyResult<T>) -> T {
        Python::attach(|py| call(self.channel.bind(py)).map_err(|error| error.display(py)))
            .unwrap_or_else(|()| self.abort())
    }
}

impl Transport for Channel {
    fn size(&self) -> usize {
        self.size
    }

    fn send(&self, to: usize, message: &[u8]) {
        self.call(|channel| {
            let message = PyBytes::new(channel.py(), message);
            channel.call_method1("send", (to, message)).map(drop)
        });
    }

    fn try_receive(&self) -> Option<(usize, Vec<u8>)> {
        let arrived: Option<(usize, PyBackedBytes)> =
            self.call(|channel| channel.call_method0("try_receive")?.extract());
        arrived.map(|(rank, message)| (rank, message.to_vec()))
    }

    fn abort(&self) -> ! {
        Python::attach(|py| self.channel.call_method0(py, "abort").ok());
        std::process::abort()
    }
}

/// Rank 0's hold on the others.
#[pyclass(frozen, module = "scuts._native")]
pub struct Ranks(pub scuts::ranks::Ranks);

#[pymethods]
impl Ranks {
    #[new]
    fn new(channel: Bound<'_, PyAny>) -> PyResult<Self> {
        Ok(Self(scuts::ranks::Ranks::new(Channel::new(channel)?)))
    }

    fn dismiss(&self, py: Python<'_>) {
        py.detach(|| self.0.dismiss());
    }
}
