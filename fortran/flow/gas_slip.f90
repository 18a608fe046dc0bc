!> The gas that slides along the interface, within the faces that it shares with the liquid.
!>
!> Such a face has one velocity, the mean by mass, so beside a dense liquid its gas would stand still. The gas's own
!> velocity comes from a profile that is linear in each phase, with one shear stress on the interface.
module gas_slip
  use band_rows, only: gas
  use blocks, only: batch, chunk, next_axis, strides
  use caches, only: prefetch_cells
  use distances, only: distance_column, fraction_column, trace
  use layer_profile, only: box_mean, least_side
  use kinds, only: least, wp
  use selection, only: if_positive
  use stresses, only: liquid_offset
  implicit none (type, external)
  private
  public :: find_slips

  !> The profile passes through the faces that lie this many cells farther out: two of gas and one of liquid.
  integer, parameter :: offsets(3) = [1, 2, -2]
  !> The profile fades where the slope of the distance is less than this, as in a thin film.
  real(wp), parameter :: full_slope = 0.5_wp
  !> Where another surface is near, a point still counts as lying within its phase.
  real(wp), parameter :: least_depth = 0.1_wp
  !> No cell so far from the interface has a face that both phases share.
  real(wp), parameter :: farthest = 2

  !> Faces across one axis, gathered so that their arithmetic vectorises.
  type :: faces
    integer :: count
    !> The depth of its centre, the liquid's share and the greater of its cells', its density, and mu_g/mu_l.
    real(wp), dimension(batch) :: level, share, fullest, density, softness
    !> The slope of the depth. By point, the depths and the rises of the velocity, summed over the axes by its square.
    real(wp), dimension(batch, 3) :: slope, depths, rises
  end type faces

contains

  !> For the upper faces of each listed cell: the volumes `slips` by which the gas outruns the sweeps, and the
  !> `differences` between the velocities of the light and the dense part of their momentum.
  !> `material` is the density and the gas's viscosity, and see `liquid_offset` for the liquid's.
  !> `mean_strain` is what the mean flow adds to u in a cell along z, and `courant` is dt/spacing.
  subroutine find_slips(cells, listed, apertures, geometry, material, liquid_density, liquid_viscosity, velocity, &
                        mean_strain, courant, slips, differences)
    integer, intent(in) :: cells(3)
    integer, contiguous, intent(in) :: listed(:)
    real(wp), contiguous, intent(in) :: apertures(:, 0:, :), geometry(:, :), material(:, :), velocity(:, :)
    real(wp), contiguous, intent(in) :: liquid_viscosity(:)
    real(wp), intent(in) :: liquid_density, mean_strain, courant
    real(wp), contiguous, intent(inout) :: slips(:, 0:), differences(:, 0:)
    integer :: stride(3), first

    stride = strides(cells)*[1, 2 - next_axis(cells), 1]
    !$omp parallel do schedule(dynamic)
    do first = 1, size(listed), chunk
      call slip_rows(first, min(first + chunk - 1, size(listed)))
    end do

  contains

    subroutine slip_rows(first, last)
      integer, intent(in) :: first, last
      type(faces) :: cut
      real(wp) :: speeds(batch), leads(batch), own, next, gas_seen
      integer :: near(chunk), rows(chunk), nearby, count, axis, n, m, i

      slips(:, first:last) = 0
      differences(:, first:last) = 0
      nearby = 0
      do n = first, last
        if (modulo(n, batch) == 1) then
          call prefetch_cells(listed, n, 2*stride(3), geometry(:, distance_column), velocity(:, 1), velocity(:, 2), &
                              velocity(:, 3))
          call prefetch_cells(listed, n, stride(3), geometry(:, fraction_column), material(:, 1), material(:, 2))
        end if
        near(nearby + 1) = n
        nearby = nearby + merge(0, 1, abs(geometry(listed(n), distance_column)) > farthest)
      end do
      do axis = 1, 3, next_axis(cells)
        count = 0
        do n = 1, nearby
          m = listed(near(n))
          own = geometry(m, fraction_column)
          next = geometry(m + stride(axis), fraction_column)
          gas_seen = max(1 - trace - max(own, next), stressed_depth(depth(geometry, m, stride(axis))))
          rows(count + 1) = near(n)
          count = count + merge(1, 0, min((own + next)/2 - trace, 1 - trace - (own + next)/2, gas_seen) > 0)
        end do
        do n = 0, count - 1, batch
          cut%count = min(batch, count - n)
          call gather_faces(stride, axis, listed(rows(n + 1:n + cut%count)), geometry, material, liquid_viscosity, &
                            velocity(:, axis), merge(mean_strain, 0.0_wp, axis == 1), cut)
          call find_profiles(cut, axis, liquid_density, speeds, leads)
          do i = 1, cut%count
            differences(axis, rows(n + i)) = leads(i)
            slips(axis, rows(n + i)) = courant*sum(apertures(axis:axis + axis/3, rows(n + i), gas))*speeds(i)
          end do
        end do
      end do
    end subroutine slip_rows

  end subroutine find_slips

  !> Of the face between a cell and the one a `step` on, positive in the gas.
  pure real(wp) function depth(geometry, cell, step)
    real(wp), contiguous, intent(in) :: geometry(:, :)
    integer, value, intent(in) :: cell, step

    depth = -(geometry(cell, distance_column) + geometry(cell + step, distance_column))/2
  end function depth

  pure subroutine gather_faces(stride, axis, cells, geometry, material, liquid, velocity, mean_strain, cut)
    integer, intent(in) :: stride(3), axis
    integer, contiguous, intent(in) :: cells(:)
    real(wp), contiguous, intent(in) :: geometry(:, :), material(:, :), liquid(:), velocity(:)
    real(wp), value, intent(in) :: mean_strain
    type(faces), intent(inout) :: cut
    real(wp) :: slope
    integer :: i, m, step, along, point, way, own

    step = stride(axis)
    do i = 1, cut%count
      m = cells(i)
      cut%level(i) = depth(geometry, m, step)
      cut%share(i) = (geometry(m, fraction_column) + geometry(m + step, fraction_column))/2
      cut%fullest(i) = max(geometry(m, fraction_column), geometry(m + step, fraction_column))
      cut%density(i) = (material(m, 1) + material(m + step, 1))/2
      own = m + liquid_offset(liquid, stride, m)
      cut%softness(i) = (material(m, 2) + material(m + step, 2))/(liquid(own) + liquid(own + step))
    end do
    cut%depths = 0
    cut%rises = 0
    do along = 1, 3
      do i = 1, cut%count
        m = cells(i)
        slope = (depth(geometry, m + stride(along), step) - depth(geometry, m - stride(along), step))/2
        cut%slope(i, along) = slope
        way = 2*merge(1, 0, slope > 0) - 1
        !GCC$ unroll 3
        do point = 1, 3
          associate (other => m + way*offsets(point)*stride(along))
            cut%depths(i, point) = cut%depths(i, point) + slope**2*depth(geometry, other, step)
            cut%rises(i, point) = cut%rises(i, point) &
                                  + slope**2*(velocity(other) - velocity(m) + (along/3)*way*offsets(point)*mean_strain)
          end associate
        end do
      end do
    end do
  end subroutine gather_faces

  !> The `speeds` by which the faces' gas outruns the sweeps, and the `leads` of their light parts over the dense ones.
  pure subroutine find_profiles(cut, axis, liquid_density, speeds, leads)
    type(faces), intent(inout) :: cut
    integer, intent(in) :: axis
    real(wp), intent(in) :: liquid_density
    real(wp), intent(out) :: speeds(batch), leads(batch)
    real(wp), dimension(batch) :: trust, locked, mean
    real(wp) :: square, scale, softness, inner, gradient, slip
    integer :: i, a, b

    a = 1 + modulo(axis, 3)
    b = 1 + modulo(axis + 1, 3)
    !GCC$ ivdep
    do i = 1, cut%count
      square = sum(cut%slope(i, :)**2)
      scale = 1/max(square, least)
      trust(i) = min(square*(1/full_slope**2), 1.0_wp)
      ! How far the liquid's share of the mass exceeds its share of the volume.
      locked(i) = (min(liquid_density*cut%share(i)/cut%density(i), 1.0_wp) - cut%share(i))/(1 - cut%share(i))
      cut%depths(i, :) = cut%depths(i, :)*scale
      cut%rises(i, :) = cut%rises(i, :)*scale
      mean(i) = box_mean(cut%level(i), max(abs(cut%slope(i, a))*sqrt(scale), least_side), &
                         max(abs(cut%slope(i, b))*sqrt(scale), least_side), least_side, 0.0_wp)
    end do
    do i = 1, cut%count
      softness = cut%softness(i)
      inner = min(cut%depths(i, 3), cut%level(i) - 0.5_wp, -least_depth)
      leads(i) = if_positive(locked(i)*trust(i) - trace, &
                             trust(i)*(1 - softness)*stressed_depth(cut%level(i))*slope(stressed_depth(cut%level(i))), &
                             0.0_wp)
      ! At the mean depth of the face's gas, beyond the sweeps, which continue the liquid's own slope into the gas.
      ! As the gradient errs low, the profile only speeds the gas up, and by no more than if it had stood still.
      gradient = slope(mean(i))
      slip = cut%rises(i, 3)*(1 - (mean(i) - cut%level(i))/(inner - cut%level(i))) + gradient*(mean(i) - softness*inner)
      slip = min(max(slip, min(gradient*mean(i), 0.0_wp)), max(gradient*mean(i), 0.0_wp))
      speeds(i) = if_positive(min(locked(i)*trust(i) - trace, 1 - trace - cut%fullest(i)), locked(i)*trust(i)*slip, &
                              0.0_wp)
    end do

  contains

    !> Of the profile in the gas, for use at a depth `wanted`. The points are faster than the face by the `rises`.
    !> The nearer point may hold liquid itself, and the farther lie beyond the layer, so both err low.
    pure real(wp) function slope(wanted)
      real(wp), value, intent(in) :: wanted
      real(wp) :: nearer, farther

      nearer = (cut%rises(i, 1) - cut%rises(i, 3))/(max(cut%depths(i, 1), wanted, least_depth) - softness*inner)
      farther = (cut%rises(i, 2) - cut%rises(i, 3))/(max(cut%depths(i, 2), wanted, least_depth) - softness*inner)
      slope = max(nearer, farther, 0.0_wp) + min(nearer, farther, 0.0_wp)
    end function slope

  end subroutine find_profiles

  !> The depth of gas that the stress, with its harmonic mean of the viscosities, finds below a face at this `level`.
  elemental real(wp) function stressed_depth(level)
    real(wp), value, intent(in) :: level

    stressed_depth = (max(level + 0.5_wp, 0.0_wp) + max(level - 0.5_wp, 0.0_wp))/2
  end function stressed_depth

end module gas_slip
