//! Moves data to and from a device, and counts it.

use std::marker::PhantomData;
use std::sync::{PoisonError, mpsc};
use std::time::Instant;

use bytemuck::Pod;
use wgpu::{Buffer, BufferUsages, CommandEncoder};

use super::{Gpu, Traffic};
use crate::error::TraceError;

/// Items that are on their way to the host.
pub(super) struct ReadBack<'a, T> {
    gpu: &'a Gpu,
    staging: Buffer,
    submission: Option<wgpu::SubmissionIndex>,
    mapped: mpsc::Receiver<Result<(), wgpu::BufferAsyncError>>,
    items: PhantomData<T>,
}

impl Gpu {
    /// The traffic since the last call.
    pub fn take_traffic(&self) -> Traffic {
        std::mem::take(&mut self.traffic.lock().unwrap_or_else(PoisonError::into_inner))
    }

    pub(super) fn count(&self, change: impl FnOnce(&mut Traffic)) {
        change(&mut self.traffic.lock().unwrap_or_else(PoisonError::into_inner));
    }

    pub(super) fn zeroed(&self, size: u64, usage: BufferUsages) -> Buffer {
        self.device.create_buffer(&wgpu::BufferDescriptor {
            label: None,
            size,
            usage,
            mapped_at_creation: false,
        })
    }

    /// A new buffer with these items. A binding cannot be empty, so without any it has one of zeros.
    pub(super) fn upload<T: Pod>(&self, items: &[T]) -> Buffer {
        let bytes = size_of_val(items).max(size_of::<T>());
        let buffer = self.zeroed(bytes as u64, BufferUsages::STORAGE | BufferUsages::COPY_DST);
        self.write(&buffer, items);
        buffer
    }

    pub(super) fn write<T: Pod>(&self, buffer: &Buffer, items: &[T]) {
        self.count(|traffic| traffic.bytes_up += size_of_val(items) as u64);
        self.queue.write_buffer(buffer, 0, bytemuck::cast_slice(items));
    }

    /// Submits commands, and starts to read the first items of a buffer as they leave it.
    pub(super) fn submit_and_read<T: Pod>(
        &self,
        mut encoder: CommandEncoder,
        buffer: &Buffer,
        count: usize,
    ) -> ReadBack<'_, T> {
        let staging =
            self.zeroed((count * size_of::<T>()) as u64, BufferUsages::MAP_READ | BufferUsages::COPY_DST);
        encoder.copy_buffer_to_buffer(buffer, 0, &staging, 0, staging.size());
        let submission = self.queue.submit([encoder.finish()]);
        let (sender, mapped) = mpsc::channel();
        staging.map_async(wgpu::MapMode::Read, .., move |result| drop(sender.send(result)));
        self.count(|traffic| traffic.bytes_down += staging.size());
        ReadBack { gpu: self, staging, submission, mapped, items: PhantomData }
    }
}

impl<T: Pod> ReadBack<'_, T> {
    /// Waits for these items, but not for later submissions, and converts them.
    pub(super) fn wait<U>(self, convert: impl FnMut(T) -> U) -> Result<Vec<U>, TraceError> {
        let (gpu, start) = (self.gpu, Instant::now());
        let failed = |error: &dyn std::error::Error| TraceError::Gpu(error.to_string());
        gpu.check()?;
        let wait = wgpu::PollType::Wait { submission_index: self.submission, timeout: None };
        gpu.device.poll(wait).map_err(|error| failed(&error))?;
        self.mapped.recv().map_err(|error| failed(&error))?.map_err(|error| failed(&error))?;
        gpu.check()?;
        gpu.count(|traffic| {
            traffic.waits += 1;
            traffic.idle += start.elapsed();
        });
        let bytes = self.staging.get_mapped_range(..).map_err(|error| failed(&error))?;
        Ok(bytes.chunks_exact(size_of::<T>()).map(bytemuck::pod_read_unaligned).map(convert).collect())
    }
}
