#pragma once

#ifdef __CUDACC__
#define TG_INLINE __host__ __device__ __forceinline__
#define TG_UNROLL _Pragma("unroll")
#define TG_INLINE_LAMBDA
#else
#define TG_INLINE inline __attribute__((always_inline))
#define TG_UNROLL _Pragma("GCC unroll 32")
#define TG_INLINE_LAMBDA __attribute__((always_inline))
#endif
