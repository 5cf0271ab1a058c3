# The conda package: the program and the Python package, with Open MPI. tools/conda-package builds it.
package:
  name: wbary
  version: ${{ env.get("WBARY_VERSION") }}

source:
  path: ..

build:
  script:
    env:
      CMAKE_BUILD_PARALLEL_LEVEL: ${{ env.get("CMAKE_BUILD_PARALLEL_LEVEL") }}
    content: $PYTHON -m pip install . --no-deps --no-build-isolation

requirements:
  build:
    - ${{ compiler("c") }}
    - ${{ compiler("cxx") }}
    - cmake
    - ninja
  host:
    - python 3.13.*
    - pip
    - pybind11
    - scikit-build-core
    - openmpi
    - libgomp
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
  run:
    - python
    - numpy >=1.24
    - mpi4py
    - ${{ pin_compatible("tomlplusplus") }}
    - ${{ pin_compatible("libexif") }}
    - ${{ pin_compatible("liblzf") }}
    - ${{ pin_compatible("graphviz") }}

about:
  summary: Wasserstein barycenters and optimal transport, with bounds on the optimum
