!> What the cells of the band hand to their neighbours in a sweep. See `transport` and `layers`.
module slabs
  use, intrinsic :: iso_fortran_env, only: real64
  use blocks, only: strides
  use distances, only: trace
  use layer_profile, only: box_mean, least_side
  use mixture, only: density_of, phase, phase_of, phase_share
  use planes, only: first_side, fraction_row, last_side, level_row, normal_rows, side_rows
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
    ! The part of the phase that leaves through each face, and how far the neighbour there counts.
    real(real64) :: parts(2), reaches(2), offsets(2, 2), bounds(2, 2)
    integer :: stride(3), n, m, step, face, side, scalar

    matter = phase_of(constants)
    stride = strides(cells)
    step = stride(axis)
    do n = 1, size(listed)
      m = listed(n)
      share = phase_share(matter%sense, plane(fraction_row, n))
      do side = 1, 2
        states(1, side, n) = 0
        states(2, side, n) = merge(vapour(m), 0.0_real64, matter%sense < 0)
        states(3, side, n) = temperature(m)
      end do
      if (share <= trace) cycle
      do side = 1, 2
        face = m + (side - 2)*step
        widths(side) = outwards(side)*(courant*velocity(face) + drift((m - 1)/stride(3) + 1))
        volumes(side) = max((1 - matter%sense)/2*widths(side) + matter%sense*outwards(side)*flux(face), 0.0_real64)
      end do
      if (max(volumes(1), volumes(2)) <= 0) cycle
      do side = 1, 2
        parts(side) = min(volumes(side)/share, 1.0_real64)
        reaches(side) = min(phase_share(matter%sense, fraction(m + (2*side - 3)*step))/share, 1.0_real64)
      end do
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
      real(real64) :: below, above, least, most, gradient, thinness, normal, sides(3), own, extent, width
      integer :: side

      below = field(m - step) - field(m)
      above = field(m + step) - field(m)
      least = min(below, above, 0.0_real64)
      most = max(below, above, 0.0_real64)
      offsets = 0
      extent = 1
      if (level < deepest .and. fitted(1) > 0) then
        least = min(least, on_interface - field(m))
        most = max(most, on_interface - field(m))
        gradient = fitted(2)/fitted(1)
        thinness = fitted(3)/fitted(1)
        normal = matter%sense*plane(normal_rows(axis), n)
        sides = plane(first_side:last_side, n)
        own = box_mean(level, sides, thinness)
        extent = min(max((level + sum(sides)/2)/sides(axis), 0.0_real64), 1.0_real64)
        below = below - gradient*(box_mean(level - normal, sides, thinness) - own)
        above = above - gradient*(box_mean(level + normal, sides, thinness) - own)
        do side = 1, 2
          if (volumes(side) <= 0 .or. widths(side) <= 0) cycle
          width = min(widths(side), 1.0_real64)
          sides(axis) = max(width*plane(side_rows(axis), n), least_side)
          offsets(side) = gradient*(box_mean(level + outwards(side)*normal*(1 - width)/2, sides, thinness) - own)
        end do
      end if
      below = below*reaches(1)
      above = above*reaches(2)
      offsets(1) = min(max(offsets(1) + extent*quickest(parts(1), below, above), least), most)
      offsets(2) = min(max(offsets(2) + extent*quickest(parts(2), above, below), least), most)
      bounds(1) = least
      bounds(2) = most
    end subroutine reconstruct

  end subroutine find_slabs

  !> The mean, less the cell's, of the `part` that leaves towards the neighbour that lies `ahead` of the cell's value.
  pure real(real64) function quickest(part, ahead, behind)
    real(real64), value, intent(in) :: part, ahead, behind

    quickest = (1 - part)*(1/6.0_real64)*((2 - part)*ahead - (1 + part)*behind)
  end function quickest

end module slabs
