!> The sums behind the budget of kinetic energy, in one pass over the velocity.
!>
!> Each term is what remains of the momentum step's operator after multiplying by rho u and summing by parts,
!> so it sits where that operator's flux sits: on faces, at centres or on edges.
module energy_budget
  use, intrinsic :: iso_fortran_env, only: real64
  use blocks, only: next_axis, row_start, strides
  implicit none (type, external)
  private
  public :: sum_energy_terms

  integer, parameter :: squares = 0, products = 3, mass = 7, power = 8, viscous = 9, gas_viscous = 10, upwind = 11

contains

  !> `sums` holds rho times uu, vv, ww, uw, vu and wv, then rho, the power of the acceleration, the viscous loss,
  !> that in the gas alone, and QUICK's loss.
  !> Differences are not divided by the spacing. A `density`, `viscosity` and `fraction` of one element are uniform.
  !> `faces_x(i)` is the share of face i that this block counts, from face 0, and likewise in y and z.
  !> The acceleration of component d is along_x(i, d) + along_y(j, d) + along_z(k, d).
  subroutine sum_energy_terms(cells, u, v, w, density, viscosity, fraction, faces_x, faces_y, faces_z, &
                              along_x, along_y, along_z, sums)
    integer, intent(in) :: cells(3)
    real(real64), contiguous, intent(in) :: u(:), v(:), w(:), density(:), viscosity(:), fraction(:)
    real(real64), contiguous, intent(in) :: faces_x(0:), faces_y(0:), faces_z(0:)
    real(real64), contiguous, intent(in) :: along_x(:, :), along_y(:, :), along_z(:, :)
    real(real64), intent(out) :: sums(11)
    ! Sums along y and z for each i, so that the loops along x vectorise.
    real(real64) :: totals(0:cells(1), 11), centres_x(0:cells(1)), pushes(0:cells(1), 3)
    integer :: stride(3), reach(3), nx, row, material_row
    logical :: uniform, planar

    nx = cells(1)
    stride = strides(cells)
    uniform = size(density) == 1
    planar = next_axis(cells) == 2
    centres_x = 1
    centres_x(0) = 0
    pushes(0, :) = along_x(1, :)
    pushes(1:, :) = along_x
    totals = 0
    ! One row of constants stands for every row of a uniform fluid.
    reach = merge([1, 0, 0], stride, uniform)
    if (uniform) then
      call add_block(spread(density(1), 1, nx + 2), spread(viscosity(1), 1, nx + 2), spread(fraction(1), 1, nx + 2))
    else
      call add_block(density, viscosity, fraction)
    end if
    sums = sum(totals, dim=1)

  contains

    subroutine add_block(rho, mu, phi)
      real(real64), contiguous, intent(in) :: rho(:), mu(:), phi(:)
      integer :: j, k

      do k = 0, cells(3)
        do j = 0, cells(2)
          row = row_start(cells, j, k)
          material_row = merge(1, row, uniform)
          if (j > 0 .and. k > 0) then
            call add_centres(rho, mu, phi)
            call add_faces(1, 3, u, w, rho, faces_x, 1.0_real64, along_y(j, 1) + along_z(k, 1))
          end if
          if (j > 0) then
            call add_faces(3, 2, w, v, rho, centres_x, faces_z(k), along_y(j, 3) + along_z(max(k, 1), 3))
            call add_edges(1, 3, u, w, rho, mu, phi, faces_x, faces_z(k))
          end if
          if (planar) cycle
          if (k > 0) then
            call add_faces(2, 1, v, u, rho, centres_x, faces_y(j), along_y(max(j, 1), 2) + along_z(k, 2))
            call add_edges(1, 2, u, v, rho, mu, phi, faces_x, faces_y(j))
          end if
          call add_edges(2, 3, v, w, rho, mu, phi, centres_x, faces_y(j)*faces_z(k))
        end do
      end do
    end subroutine add_block

    !> Mass, normal stresses, and each component's transport along itself.
    subroutine add_centres(rho, mu, phi)
      real(real64), contiguous, intent(in) :: rho(:), mu(:), phi(:)
      real(real64) :: du, dv, dw, work
      integer :: i, m, n, sy, sz

      sy = stride(2)
      sz = stride(3)
      !GCC$ ivdep
      do i = 1, nx
        m = row + i
        n = material_row + i
        du = u(m) - u(m - 1)
        dv = v(m) - v(m - sy)
        dw = w(m) - w(m - sz)
        work = mu(n)*(2*(du**2 + dv**2 + dw**2) - (du + dv + dw)**2*(2/3.0_real64))
        totals(i, mass) = totals(i, mass) + rho(n)
        totals(i, viscous) = totals(i, viscous) + work
        totals(i, gas_viscous) = totals(i, gas_viscous) + work*(1 - phi(n))
        totals(i, upwind) = totals(i, upwind) + rho(n)*( &
                            upwind_work(u(m) + u(m - 1), u(m - 2), u(m - 1), u(m), u(m + 1)) &
                            + upwind_work(v(m) + v(m - sy), v(m - 2*sy), v(m - sy), v(m), v(m + sy)) &
                            + upwind_work(w(m) + w(m - sz), w(m - 2*sz), w(m - sz), w(m), w(m + sz)))
      end do
    end subroutine add_centres

    !> Component `own` across `axis`, and its product with `other`, averaged from four points.
    subroutine add_faces(axis, other_axis, own, other, rho, shares, row_share, acceleration)
      integer, intent(in) :: axis, other_axis
      real(real64), contiguous, intent(in) :: own(:), other(:), rho(:), shares(0:)
      real(real64), intent(in) :: row_share, acceleration
      real(real64) :: momentum
      integer :: i, m, n, a, b, next

      if (row_share <= 0) return
      a = stride(axis)
      b = stride(other_axis)
      next = reach(axis)
      !GCC$ ivdep
      do i = 0, nx
        m = row + i
        n = material_row + i
        momentum = row_share/2*shares(i)*(rho(n) + rho(n + next))*own(m)
        totals(i, squares + axis) = totals(i, squares + axis) + momentum*own(m)
        totals(i, products + axis) = totals(i, products + axis) &
                                     + momentum/4*(other(m) + other(m + a) + other(m - b) + other(m + a - b))
        totals(i, power) = totals(i, power) + momentum*(pushes(i, axis) + acceleration)
      end do
    end subroutine add_faces

    !> The shear stress of two components, and the transport of each by the other.
    !> The weights rho and 1 - phi are those of one cell at the edge, which spares a third of the loads.
    subroutine add_edges(first_axis, second_axis, first, second, rho, mu, phi, shares, row_share)
      integer, intent(in) :: first_axis, second_axis
      real(real64), contiguous, intent(in) :: first(:), second(:), rho(:), mu(:), phi(:), shares(0:)
      real(real64), intent(in) :: row_share
      real(real64) :: share, strain, work, removed
      integer :: i, m, n, a, b, p, q

      if (row_share <= 0) return
      a = stride(first_axis)
      b = stride(second_axis)
      p = reach(first_axis)
      q = reach(second_axis)
      !GCC$ ivdep
      do i = 0, nx
        m = row + i
        n = material_row + i
        share = row_share*shares(i)
        strain = first(m + b) - first(m) + second(m + a) - second(m)
        work = share/4*(mu(n) + mu(n + p) + mu(n + q) + mu(n + p + q))*strain**2
        removed = upwind_work(second(m) + second(m + a), first(m - b), first(m), first(m + b), first(m + 2*b)) &
                  + upwind_work(first(m) + first(m + b), second(m - a), second(m), second(m + a), second(m + 2*a))
        totals(i, viscous) = totals(i, viscous) + work
        totals(i, gas_viscous) = totals(i, gas_viscous) + work*(1 - phi(n))
        totals(i, upwind) = totals(i, upwind) + share*rho(n)*removed
      end do
    end subroutine add_edges

  end subroutine sum_energy_terms

  !> QUICK's flux between `left` and `right` is the central one less an eighth of the upwind second difference
  !> times the carrying velocity, which is half of `carriers`. This is the energy that the second part removes.
  pure real(real64) function upwind_work(carriers, far_left, left, right, far_right)
    real(real64), value :: carriers, far_left, left, right, far_right
    real(real64) :: rise

    rise = right - left
    upwind_work = carriers/16*rise*merge(rise - (left - far_left), far_right - right - rise, carriers > 0)
  end function upwind_work

end module energy_budget
