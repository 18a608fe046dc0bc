!> The gas that slides along the interface, within the faces that it shares with the liquid.
!>
!> Such a face has one velocity, the mean by mass, so beside a dense liquid its gas would stand still. The gas's own
!> velocity comes from a profile that is linear in each phase, with one shear stress on the interface.
module gas_slip
  use band_rows, only: face_axes, gas
  use blocks, only: next_axis, strides
  use distances, only: distance_column, fraction_column, trace
  use layer_profile, only: box_mean, least_side
  use kinds, only: wp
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

contains

  !> For the upper faces of each listed cell: the volumes `slips` by which the gas outruns the sweeps, and the
  !> `differences` between the velocities of the light and the dense part of their momentum.
  !> `material` is the density and the gas's viscosity, and `liquid` the liquid's own two.
  !> `mean_strain` is what the mean flow adds to u in a cell along z, and `courant` is dt/spacing.
  pure subroutine find_slips(cells, listed, apertures, geometry, material, liquid, velocity, mean_strain, courant, &
                             slips, differences)
    integer, intent(in) :: cells(3)
    integer, contiguous, intent(in) :: listed(:)
    real(wp), contiguous, intent(in) :: apertures(:, 0:, :), geometry(:, :), material(:, :), velocity(:, :)
    real(wp), intent(in) :: liquid(2), mean_strain, courant
    real(wp), contiguous, intent(inout) :: slips(:, 0:), differences(:, 0:)
    real(wp) :: normal(3), sides(3), depths(3), rises(3), share, locked, level, mean, trust, softness, inner
    integer :: stride(3), n, m, next, axis, along, point, steps
    logical :: is_open

    stride = strides(cells)
    do n = 1, size(listed)
      m = listed(n)
      slips(:, n) = 0
      differences(:, n) = 0
      if (abs(geometry(m, distance_column)) > farthest) cycle
      do axis = 1, 3, next_axis(cells)
        next = m + stride(axis)
        level = depth(m)
        share = (geometry(m, fraction_column) + geometry(next, fraction_column))/2
        is_open = max(geometry(m, fraction_column), geometry(next, fraction_column)) < 1 - trace
        if (share <= trace .or. share >= 1 - trace .or. .not. (is_open .or. stressed_depth(level) > 0)) cycle
        ! How far the liquid's share of the mass exceeds its share of the volume.
        locked = (min(2*liquid(1)*share/(material(m, 1) + material(next, 1)), 1.0_wp) - share)/(1 - share)
        do along = 1, 3
          normal(along) = (depth(m + stride(along)) - depth(m - stride(along)))/2
        end do
        trust = min(sum(normal**2)/full_slope**2, 1.0_wp)
        if (locked*trust <= trace) cycle
        normal = normal*(1/sqrt(sum(normal**2)))
        depths = 0
        rises = 0
        do along = 1, 3, next_axis(cells)
          do point = 1, 3
            steps = merge(1, -1, normal(along) > 0)*offsets(point)
            depths(point) = depths(point) + normal(along)**2*depth(m + steps*stride(along))
            rises(point) = rises(point) &
                           + normal(along)**2*(velocity(m + steps*stride(along), axis) - velocity(m, axis) &
                                               + merge(steps*mean_strain, 0.0_wp, along == 3 .and. axis == 1))
          end do
        end do
        softness = (material(m, 2) + material(next, 2))/(2*liquid(2))
        inner = min(depths(3), level - 0.5_wp, -least_depth)
        differences(axis, n) = trust*(1 - softness)*stressed_depth(level)*slope(stressed_depth(level))
        if (.not. is_open) cycle
        sides = max(abs(normal), least_side)
        sides(axis) = least_side
        mean = box_mean(level, sides(1), sides(2), sides(3), 0.0_wp)
        slips(axis, n) = courant*sum(apertures(:, n, gas), mask=face_axes == axis)*locked*trust*slip(slope(mean))
      end do
    end do

  contains

    !> Of the face above a cell, positive in the gas.
    pure real(wp) function depth(cell)
      integer, intent(in) :: cell

      depth = -(geometry(cell, distance_column) + geometry(cell + stride(axis), distance_column))/2
    end function depth

    !> Of the profile in the gas, for use at a depth `wanted`. The points are faster than the face by the `rises`.
    !> The nearer point may hold liquid itself, and the farther lie beyond the layer, so both err low.
    pure real(wp) function slope(wanted)
      real(wp), intent(in) :: wanted
      real(wp) :: slopes(2)

      slopes = (rises(:2) - rises(3))/(max(depths(:2), wanted, least_depth) - softness*inner)
      slope = max(slopes(1), slopes(2), 0.0_wp) + min(slopes(1), slopes(2), 0.0_wp)
    end function slope

    !> At the `mean` depth of the face's gas, beyond the sweeps, which continue the liquid's own slope into the gas.
    !> As the `gradient` errs low, the profile only speeds the gas up, and by no more than if it had stood still.
    pure real(wp) function slip(gradient)
      real(wp), intent(in) :: gradient

      slip = rises(3) + gradient*(mean - softness*inner) - rises(3)*(mean - level)/(inner - level)
      slip = min(max(slip, min(gradient*mean, 0.0_wp)), max(gradient*mean, 0.0_wp))
    end function slip

  end subroutine find_slips

  !> The depth of gas that the stress, with its harmonic mean of the viscosities, finds below a face at this `level`.
  elemental real(wp) function stressed_depth(level)
    real(wp), value, intent(in) :: level

    stressed_depth = (max(level + 0.5_wp, 0.0_wp) + max(level - 0.5_wp, 0.0_wp))/2
  end function stressed_depth

end module gas_slip
