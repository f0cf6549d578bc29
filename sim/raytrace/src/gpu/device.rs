//! A device, with its compiled kernels and the queues that they work in.

use std::sync::{Arc, Mutex, OnceLock};
use std::time::Instant;

use wavewalk_shaders::layout::{Counters, Pair, Params, Target};
use wavewalk_shaders::{Binding, Kernel, SOURCE, WORKGROUP_SIZE};
use wgpu::{Buffer, BufferUsages, ComputePipeline};

use super::traffic::Traffic;
use crate::error::TraceError;

/// The most rays or receiver points in one batch. Kernels loop over the points and must stay short, and an
/// arrival has 16 bits for its point's index.
pub(super) const MAX_TARGETS: usize = 16_384;
/// The cap on a work queue's size, as a fraction of the largest buffer that the device can bind.
/// There are several queues, and wgpu does not report the free memory.
const QUEUE_FRACTION_OF_BINDING: f64 = 0.375;

pub(super) type Buffers = Vec<(Binding, Buffer)>;

/// An open GPU device.
pub struct Gpu {
    name: String,
    pub(super) device: wgpu::Device,
    pub(super) queue: wgpu::Queue,
    module: wgpu::ShaderModule,
    /// Each is compiled on first use, as most buildings need only a few.
    pipelines: [OnceLock<ComputePipeline>; Kernel::ALL.len()],
    /// The buffers that all batches share. The lock lets one job run at a time.
    pub(super) workspace: Mutex<Buffers>,
    pub(super) queue_bytes: u64,
    pub(super) traffic: Mutex<Traffic>,
    failure: Arc<OnceLock<String>>,
}

impl Gpu {
    /// The adapter's name, as its driver gives it.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Destroys the device, as a driver reset does. All work on it then fails.
    pub fn lose(&self) {
        self.device.destroy();
    }

    pub(super) fn open(adapter: &wgpu::Adapter, queue_bytes: u64) -> Result<Self, TraceError> {
        let descriptor = wgpu::DeviceDescriptor { required_limits: adapter.limits(), ..Default::default() };
        let (device, queue) = pollster::block_on(adapter.request_device(&descriptor))
            .map_err(|error| TraceError::Gpu(error.to_string()))?;
        // By default wgpu panics on an error.
        let failure = Arc::new(OnceLock::new());
        let (on_error, on_loss) = (Arc::clone(&failure), Arc::clone(&failure));
        device.on_uncaptured_error(Arc::new(move |error| drop(on_error.set(error.to_string()))));
        device.set_device_lost_callback(move |_, message| {
            drop(on_loss.set(format!("the device was lost: {message}")))
        });

        let (source, limits) = (wgpu::ShaderSource::Wgsl(SOURCE.into()), device.limits());
        let bindable_bytes = limits.max_storage_buffer_binding_size.min(limits.max_buffer_size);
        let dispatchable_pairs =
            u64::from(limits.max_compute_workgroups_per_dimension) * u64::from(WORKGROUP_SIZE);
        let mut gpu = Self {
            name: adapter.get_info().name,
            module: device.create_shader_module(wgpu::ShaderModuleDescriptor { label: None, source }),
            device,
            queue,
            pipelines: Default::default(),
            workspace: Mutex::default(),
            queue_bytes: queue_bytes
                .min((QUEUE_FRACTION_OF_BINDING * bindable_bytes as f64) as u64)
                .min(2 * dispatchable_pairs * size_of::<Pair>() as u64),
            traffic: Mutex::default(),
            failure,
        };
        gpu.workspace = Mutex::new(gpu.new_workspace());
        gpu.check().map(|()| gpu)
    }

    pub(super) fn pipeline(&self, kernel: Kernel) -> &ComputePipeline {
        self.pipelines[kernel as usize].get_or_init(|| {
            let start = Instant::now();
            let pipeline = self.device.create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
                label: Some(&kernel.entry_point()),
                layout: None,
                module: &self.module,
                entry_point: Some(&kernel.entry_point()),
                compilation_options: wgpu::PipelineCompilationOptions::default(),
                cache: None,
            });
            self.count(|traffic| traffic.idle += start.elapsed());
            pipeline
        })
    }

    fn new_workspace(&self) -> Buffers {
        use Binding::*;
        let storage = BufferUsages::STORAGE | BufferUsages::COPY_SRC | BufferUsages::COPY_DST;
        let queue_bytes = self.queue_bytes as usize / 16 * 16;
        // Rays, beams and shadows take turns, so they share their queues.
        let buffers: [(&[Binding], _, _); _] = [
            (&[Params], size_of::<self::Params>(), BufferUsages::UNIFORM | BufferUsages::COPY_DST),
            (&[Counters], size_of::<self::Counters>(), storage),
            (&[Dispatch], size_of::<[u32; 3]>(), BufferUsages::STORAGE | BufferUsages::INDIRECT),
            (&[Targets], MAX_TARGETS * size_of::<Target>(), storage),
            (&[Legs, Beams], queue_bytes, storage),
            (&[Pairs, Profiles], queue_bytes, storage),
            (&[Arrivals], queue_bytes, storage),
            (&[Tubes, Routes], 2 * queue_bytes, storage),
            (&[Stops], queue_bytes / 2, storage),
            (&[Turns], queue_bytes / 2, storage),
        ];
        let bound = |(bindings, bytes, usage): (&[Binding], usize, _)| {
            let buffer = self.zeroed(bytes as u64, usage);
            bindings.iter().map(move |&binding| (binding, buffer.clone())).collect::<Vec<_>>()
        };
        buffers.into_iter().flat_map(bound).collect()
    }

    /// The first error that the device has reported, if any.
    pub(super) fn check(&self) -> Result<(), TraceError> {
        self.failure.get().map_or(Ok(()), |message| Err(TraceError::Gpu(message.clone())))
    }
}
