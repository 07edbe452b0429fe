#include "cuda/engine/memory.h"

#include <cstring>
#include <new>

namespace tg::gpu {

Memory::Memory() = default;

Memory::~Memory() {
  for (const Buffer& buffer : buffers_) {
    if (buffer.block != nullptr) device::release(buffer.block);
  }
}

void Memory::add(void* pointer, double bytes) {
  buffers_.push_back({pointer, bytes, nullptr});
  bytes_ += bytes;
}

void Memory::commit(double limit) {
  if (!(bytes_ <= limit && bytes_ < 0x1p46)) throw std::bad_alloc();
  for (Buffer& buffer : buffers_) {
    if (buffer.bytes > 0) {
      buffer.block = device::allocate(size_t(buffer.bytes));
      device::clear(buffer.block, size_t(buffer.bytes));
    }
    std::memcpy(buffer.pointer, &buffer.block, sizeof buffer.block);
  }
}

Inventory::Inventory() = default;
Inventory::~Inventory() = default;

void Inventory::add(Slot slot, Rows rows, size_t count, size_t offset, size_t width) {
  slots.push_back(std::move(slot));
  parts_.push_back({rows, count, offset, width, false});
}

void Inventory::add(const char* name, Rows rows, size_t count, size_t offset, size_t width) {
  add(Slot{name, {count * width}}, rows, count, offset, width);
}

void Inventory::addOnHost(const char* name, float& value) {
  add(name, &value, 1);
  parts_.back().onHost = true;
}

void Inventory::transfer(size_t slot, float* flat, bool write) const {
  const Part& part = parts_.at(slot);
  if (part.count * part.width == 0) return;
  float* data = part.rows.data + part.offset;
  const size_t bytes = part.width * sizeof(float), pitch = part.rows.stride * sizeof(float);
  if (part.onHost) {
    std::memcpy(write ? data : flat, write ? flat : data, bytes);
  } else if (write) {
    device::upload(data, flat, bytes, part.count, pitch);
  } else {
    device::download(flat, data, bytes, part.count, pitch);
  }
}

}  // namespace tg::gpu
