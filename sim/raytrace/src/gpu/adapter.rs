//! Finds the adapter to trace on. A process looks for it once, and opens it once.

use std::sync::{Arc, OnceLock};

use wavewalk_shaders::Kernel;
use wgpu::DeviceType;

use super::Gpu;
use crate::error::TraceError;

/// The default size of each of the device's queues, where it allows that.
const QUEUE_BYTES: u64 = 64 << 20;

/// A graphics adapter that can run the shaders.
pub struct Adapter {
    adapter: wgpu::Adapter,
    shared: OnceLock<Result<Arc<Gpu>, TraceError>>,
}

impl Adapter {
    /// A discrete adapter if there is one, then an integrated one, and a software one last. The first call
    /// loads the graphics drivers.
    pub fn best() -> Result<&'static Self, TraceError> {
        static BEST: OnceLock<Option<Adapter>> = OnceLock::new();
        let best = BEST.get_or_init(|| find().map(|adapter| Self { adapter, shared: OnceLock::new() }));
        best.as_ref().ok_or(TraceError::NoAdapter)
    }

    /// Its name, as its driver gives it.
    pub fn name(&self) -> String {
        self.adapter.get_info().name
    }

    /// The graphics API, and the driver's name and version.
    pub fn driver(&self) -> String {
        let wgpu::AdapterInfo { backend, driver, driver_info, .. } = self.adapter.get_info();
        format!("{backend} {driver} {driver_info}").trim_end().into()
    }

    /// Whether it runs on the CPU.
    pub fn is_software(&self) -> bool {
        self.adapter.get_info().device_type == DeviceType::Cpu
    }

    /// The device that the whole process shares.
    pub fn device(&self) -> Result<Arc<Gpu>, TraceError> {
        self.shared.get_or_init(|| Gpu::open(&self.adapter, QUEUE_BYTES).map(Arc::new)).clone()
    }

    /// Another device, with queues of this size. Smaller queues mean more batches and the same paths.
    pub fn separate_device(queue_bytes: u64) -> Result<Arc<Gpu>, TraceError> {
        // An adapter gives one device at most.
        Gpu::open(&find().ok_or(TraceError::NoAdapter)?, queue_bytes).map(Arc::new)
    }
}

fn find() -> Option<wgpu::Adapter> {
    let descriptor = wgpu::InstanceDescriptor {
        flags: wgpu::InstanceFlags::empty(),
        ..wgpu::InstanceDescriptor::new_without_display_handle()
    };
    let adapters = pollster::block_on(
        wgpu::Instance::new(descriptor.with_env()).enumerate_adapters(wgpu::Backends::all()),
    );
    let bindings = Kernel::ALL.map(|kernel| kernel.bindings().len() as u32);
    // One binding is the uniform buffer.
    let storage_buffers = bindings.into_iter().max()? - 1;
    let capable = adapters
        .into_iter()
        .filter(|adapter| adapter.limits().max_storage_buffers_per_shader_stage >= storage_buffers);
    capable.min_by_key(|adapter| match adapter.get_info().device_type {
        DeviceType::DiscreteGpu => 0,
        DeviceType::IntegratedGpu => 1,
        DeviceType::VirtualGpu | DeviceType::Other => 2,
        DeviceType::Cpu => 3,
    })
}
