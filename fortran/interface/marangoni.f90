!> The force along the interface of a surface tension that varies.
module marangoni
  use blocks, only: chunk, next_axis, strides
  use distances, only: distance_column, fraction_column
  use kinds, only: wp
  use stresses, only: edge_mean, liquid_offset
  implicit none (type, external)
  private
  public :: find_marangoni_forces

contains

  !> On the upper faces of the listed cells, `forces(cell, axis, :)` are difference(tension) n.difference(H), and then
  !> the difference of H across the face times each component of n. The `tension` is constant along the normal n within
  !> the band, and zero outside.
  !>
  !> H is the liquid's share of the resistance to shear, where each stress lies. A force within such a control volume
  !> acts on the faces at its ends as H and 1 - H divide it. So the more viscous phase takes the force, and the other
  !> does not slide over it.
  subroutine find_marangoni_forces(cells, listed, geometry, gas_viscosity, liquid_viscosity, tension, forces)
    integer, intent(in) :: cells(3)
    integer, contiguous, intent(in) :: listed(:)
    real(wp), contiguous, intent(in) :: geometry(:, :), gas_viscosity(:), liquid_viscosity(:), tension(:)
    real(wp), contiguous, intent(out) :: forces(:, :, :)
    integer :: stride(3), n, axis

    stride = strides(cells)*[1, 2 - next_axis(cells), 1]
    !$omp parallel do schedule(static, chunk)
    do n = 1, size(listed)
      forces(n, :, :) = 0
      do axis = 1, 3, next_axis(cells)
        if (min(tension(listed(n)), tension(listed(n) + stride(axis))) <= 0) cycle
        forces(n, axis, :4) = on_face(listed(n), axis, geometry(:, fraction_column), geometry(:, distance_column))
      end do
    end do

  contains

    pure function on_face(m, axis, fraction, distance)
      integer, intent(in) :: m, axis
      real(wp), contiguous, intent(in) :: fraction(:), distance(:)
      real(wp) :: on_face(4), normal(3), rise(3)
      integer :: along, step, other

      step = stride(axis)
      do along = 1, 3
        other = stride(along)
        if (along == axis) then
          normal(along) = distance(m + step) - distance(m)
          rise(along) = share(fraction, m + step, 0, 0) - share(fraction, m, 0, 0)
        else
          normal(along) = (distance(m + other) + distance(m + step + other) &
                           - distance(m - other) - distance(m + step - other))/4
          rise(along) = share(fraction, m, step, other) - share(fraction, m - other, step, other)
        end if
      end do
      normal = normal/max(norm2(normal), epsilon(normal))
      on_face(1) = (tension(m + step) - tension(m))*dot_product(normal, rise)
      ! The two agree on a fine grid. Each errs less than the other on its side of equal viscosities.
      on_face(2:) = merge(dot_product(normal, rise)*normal(axis), rise(axis), &
                          of_liquid(m, step, 0) < edge_mean(gas_viscosity, m, step, 0))*normal
    end function on_face

    !> H on the edge above cell m along the strides a and b, or in the cell if they are 0.
    pure real(wp) function share(fraction, m, a, b)
      real(wp), contiguous, intent(in) :: fraction(:)
      integer, intent(in) :: m, a, b
      real(wp), parameter :: inviscid = sqrt(tiny(1.0_wp))
      real(wp) :: wet, in_liquid, in_gas

      wet = min(max(edge_mean(fraction, m, a, b), 0.0_wp), 1.0_wp)
      in_liquid = wet*max(edge_mean(gas_viscosity, m, a, b), inviscid)
      in_gas = (1 - wet)*max(of_liquid(m, a, b), inviscid)
      share = in_liquid/(in_liquid + in_gas)
    end function share

    !> The liquid's viscosity, where `share` takes it.
    pure real(wp) function of_liquid(m, a, b)
      integer, intent(in) :: m, a, b

      of_liquid = edge_mean(liquid_viscosity, m + liquid_offset(liquid_viscosity, stride, m), a, b)
    end function of_liquid

  end subroutine find_marangoni_forces

end module marangoni
