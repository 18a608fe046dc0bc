!> What the cells of the band hand to their neighbours in a sweep. See `transport` and `layers`.
module slabs
  use, intrinsic :: iso_fortran_env, only: real64
  use blocks, only: strides
  use distances, only: trace
  use layer_profile, only: box_mean, least_side
  use mixture, only: density_of, phase, phase_of, phase_share
  use planes, only: fraction_row, level_row, normal_rows, side_rows
  implicit none (type, external)
  private
  public :: find_slabs

  !> Cells whose centres lie deeper than this leave the profile out.
  real(real64), parameter :: deepest = 1.6_real64
  real(real64), parameter :: outwards(2) = [-1, 1]

contains

  !> `states(:, side, cell)` are the density, Y and T of what leaves through the lower and the upper face.
  !> `layer(:, cell, scalar)` and the fields `..._surface` describe the layers of Y and T. A liquid has no Y.
  pure subroutine find_slabs(cells, axis, listed, plane, layer, fraction, distance, flux, velocity, courant, drift, &
                             constants, energy, mass, temperature, vapour, temperature_surface, vapour_surface, states)
    integer, intent(in) :: cells(3), axis
    integer, contiguous, intent(in) :: listed(:)
    real(real64), contiguous, intent(in) :: plane(:, :), layer(:, :, :), fraction(:), distance(:), flux(:), velocity(:)
    real(real64), contiguous, intent(in) :: drift(:), constants(:), mass(:), temperature(:), vapour(:)
    real(real64), contiguous, intent(in) :: temperature_surface(:), vapour_surface(:)
    real(real64), intent(in) :: courant
    logical, intent(in) :: energy
    real(real64), contiguous, intent(out) :: states(:, :, :)
    type(phase) :: matter
    real(real64) :: widths(2), volumes(2), share, level, density, filling, heaviest, given, room
    real(real64) :: offsets(2, 2), bounds(2, 2)
    integer :: stride(3), n, m, step, side, scalar

    matter = phase_of(constants)
    stride = strides(cells)
    step = stride(axis)
    do n = 1, size(listed)
      m = listed(n)
      widths = outwards*(courant*velocity([m - step, m]) + drift((m - 1)/stride(3) + 1))
      volumes = max((1 - matter%sense)/2*widths + matter%sense*outwards*flux([m - step, m]), 0.0_real64)
      share = phase_share(matter%sense, plane(fraction_row, n))
      do side = 1, 2
        states(:, side, n) = [0.0_real64, merge(vapour(m), 0.0_real64, matter%sense < 0), temperature(m)]
      end do
      if (all(volumes <= 0) .or. share <= trace) cycle
      level = matter%sense*plane(level_row, n)
      offsets = 0
      bounds = 0
      if (matter%sense < 0) call reconstruct(vapour, vapour_surface(m), layer(:, n, 1), offsets(:, 1), bounds(:, 1))
      if (energy) call reconstruct(temperature, temperature_surface(m), layer(:, n, size(layer, 3)), offsets(:, 2), &
                                   bounds(:, 2))

      ! The smaller phase of a cell gives in proportion to what it holds, and so can leave altogether.
      density = density_of(matter, temperature(m), vapour(m))
      filling = 1
      if (matter%sense*distance(m) <= 0) filling = max(mass(m), 0.0_real64)/(density*share)
      given = 0
      do side = 1, 2
        if (volumes(side) <= 0) cycle
        heaviest = density_of(matter, temperature(m) + min(offsets(side, 2), 0.0_real64), vapour(m) &
                              + merge(offsets(side, 1), 0.0_real64, offsets(side, 1)*matter%extra_moles < 0))
        given = given + filling*volumes(side)*heaviest &
                *(1 + max(matter%heat_capacity_excess*offsets(side, 1), 0.0_real64) &
                  /(1 + matter%heat_capacity_excess*vapour(m)))
      end do
      ! What stays behind keeps within the bounds too.
      room = max(mass(m) - given, 0.0_real64)/max(given, 1.0e-100_real64)
      do side = 1, 2
        if (volumes(side) <= 0) cycle
        do scalar = 1, 2
          states(1 + scalar, side, n) = states(1 + scalar, side, n) &
                                        + min(max(offsets(side, scalar), -room*bounds(2, scalar)), &
                                              -room*bounds(1, scalar))
        end do
        states(1, side, n) = filling*density_of(matter, states(3, side, n), states(2, side, n))
      end do
    end do

  contains

    !> Each slab's mean and the least and greatest value around, all less the cell's mean.
    !> The profile's part is exact, and the rest is that of QUICKEST (Leonard 1979).
    pure subroutine reconstruct(field, on_interface, fitted, offsets, bounds)
      real(real64), contiguous, intent(in) :: field(:)
      real(real64), intent(in) :: on_interface, fitted(3)
      real(real64), intent(out) :: offsets(2), bounds(2)
      real(real64) :: rises(2), gradient, thinness, normal, sides(3), own, extent, part, width
      integer :: side

      rises = field([m - step, m + step]) - field(m)
      bounds = [min(minval(rises), 0.0_real64), max(maxval(rises), 0.0_real64)]
      offsets = 0
      extent = 1
      if (level < deepest .and. fitted(1) > 0) then
        bounds = [min(bounds(1), on_interface - field(m)), max(bounds(2), on_interface - field(m))]
        gradient = fitted(2)/fitted(1)
        thinness = fitted(3)/fitted(1)
        normal = matter%sense*plane(normal_rows(axis), n)
        sides = plane(side_rows, n)
        own = box_mean(level, sides, thinness)
        extent = min((level + sum(sides)/2)/sides(axis), 1.0_real64)
        do side = 1, 2
          rises(side) = rises(side) - gradient*(box_mean(level + outwards(side)*normal, sides, thinness) - own)
        end do
        do side = 1, 2
          if (volumes(side) <= 0 .or. widths(side) <= 0) cycle
          width = min(widths(side), 1.0_real64)
          sides(axis) = max(width*plane(side_rows(axis), n), least_side)
          offsets(side) = gradient*(box_mean(level + outwards(side)*normal*(1 - width)/2, sides, thinness) - own)
        end do
      end if
      rises = rises*min(phase_share(matter%sense, fraction([m - step, m + step]))/share, 1.0_real64)
      do side = 1, 2
        part = min(volumes(side)/share, 1.0_real64)
        offsets(side) = offsets(side) &
                        + max(extent, 0.0_real64)*(1 - part)/6*((2 - part)*rises(side) - (1 + part)*rises(3 - side))
      end do
      offsets = min(max(offsets, bounds(1)), bounds(2))
    end subroutine reconstruct

  end subroutine find_slabs

end module slabs
