# Builds and tests all of wbary, without root. tools/demo and tools/test create it if they need it.
name: wbary
channels: [conda-forge, nodefaults]
variables:
  # Otherwise UCX, which this Open MPI links, waits for 0.4 s whenever a program starts.
  UCX_MEM_MMAP_HOOK_MODE: reloc
dependencies:
  # The build, and the libraries that it requires.
  - c-compiler
  - cxx-compiler
  - cmake
  - ninja
  - openmpi
  - libboost-headers
  - eigen
  - hdf5
  - libhwy
  - fmt
  - libunistring
  - zlib
  - cli11
  - tomlplusplus
  - nlohmann_json
  # Optional libraries.
  - metis
  - libpng
  - libjpeg-turbo
  - libtiff
  - libwebp
  - giflib
  - libexif
  - libmatio
  - libzip
  - liblzf
  - libgd
  - cgal-cpp
  - libnetcdf
  - pugixml
  - graphviz
  # The Python package.
  - python>=3.11
  - pybind11
  - scikit-build-core
  - pip
  - numpy
  # The tests.
  - gtest
  - gmock
  - pytest
  - h5py
  - matplotlib-base
  - mpi4py
  - netcdf4
  - networkx
  - nibabel
  - pandas
  - pillow
  - polars
  - pot
  - pyarrow-core
  - pydot
  - scikit-image
  - scikit-learn
  - scipy
  - tifffile
  - xarray
